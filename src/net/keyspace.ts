// kad-dht places a peer at the SHA-256 of its id, and a key at the SHA-256 of the key.
import { hash } from 'node:crypto'
import { peerIdFromString } from '@libp2p/peer-id'
import { LRUCache } from 'lru-cache'
import { PARTITION_BITS } from '../protocol/limits.ts'
import type { PeerId } from '../protocol/ports.ts'
import { KNOWN_PEERS } from './limits.ts'

const positions = new LRUCache<PeerId, number>({ max: KNOWN_PEERS })

/** The counter of each partition's key, or 0 until the search has come across it. */
const counters = new Uint32Array(2 ** PARTITION_BITS)
let searched = 0

export function positionOf(peer: PeerId): number {
  let position = positions.get(peer)
  if (position === undefined) {
    position = placeOf(bytesOf(peer))
    positions.set(peer, position)
  }
  return position
}

/**
 * A key that kad-dht places inside the partition. It can only be found by trying; every try finds some partition's
 * key, so all of them together take about 170,000 hashes.
 */
export function keyIn(partition: number): Uint8Array {
  while (counters[partition] === 0) {
    const found = placeOf(keyOf(++searched)) >>> (32 - PARTITION_BITS)
    counters[found] ||= searched
  }
  return Buffer.from(keyOf(counters[partition]))
}

function keyOf(counter: number): string {
  return `seine partition key ${counter}`
}

function placeOf(key: Uint8Array | string): number {
  return Number.parseInt(hash('sha256', key, 'hex').slice(0, 8), 16)
}

/** Ids come from other members. A malformed one gets some place too, where it will prove unreachable. */
function bytesOf(peer: PeerId): Uint8Array | string {
  try {
    return peerIdFromString(peer).toMultihash().bytes
  } catch {
    return peer
  }
}
