// Stand-ins for libp2p's identities, of the same sizes, so that byte counts are true without Ed25519's cost.
import { createHash } from 'node:crypto'
import type { PeerId, Signer } from '../../src/protocol/ports.ts'

const BASE58 = '123456789ABCDEFGHJKLMNPQRSTUVWXYZabcdefghijkmnopqrstuvwxyz'
const ID_PREFIX = '12D3KooW'
const ID_LENGTH = 52

export function peerIdOf(seed: number, index: number): PeerId {
  const digest = createHash('sha512').update(`peer ${seed} ${index}`).digest()
  const letters = Array.from(digest.subarray(0, ID_LENGTH - ID_PREFIX.length), (byte) => BASE58[byte % BASE58.length])
  return [ID_PREFIX, ...letters].join('')
}

/** A signature is a hash of the author and the bytes, so it fails for any other author or bytes, as a real one does. */
export function signerFor(self: PeerId): Signer {
  return {
    sign: (bytes) => signature(self, bytes),
    verify: (author, bytes, given) => signature(author, bytes).equals(given),
  }
}

function signature(author: PeerId, bytes: Uint8Array): Buffer {
  return createHash('sha512').update(author).update(bytes).digest()
}
