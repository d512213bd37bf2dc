import { peerIdFromString } from '@libp2p/peer-id'
import { expect, it } from 'vitest'
import { generateIdentity, Identity } from '../../src/net/identity.ts'

const [ada, bob] = [generateIdentity(), generateIdentity()].map((pem) => new Identity(pem))
const bytes = Buffer.from('a subscription')
const signature = ada.sign(bytes)

it('signs so that both libp2p and another member can verify from the id alone', async () => {
  expect(await peerIdFromString(ada.id).publicKey.verify(bytes, signature)).toBe(true)
  expect(bob.verify(ada.id, bytes, await ada.privateKey.sign(bytes))).toBe(true)
})

it.each([
  ['another author', bob.id, bytes, signature],
  ['other bytes', ada.id, Buffer.from('a tombstone'), signature],
  ['a short signature', ada.id, bytes, signature.subarray(1)],
  ['a malformed author', 'nobody', bytes, signature],
  ['another spelling of the author', peerIdFromString(ada.id).toCID().toString(), bytes, signature],
])('does not accept %s', (_, author, signed, claimed) => {
  expect(bob.verify(author, signed, claimed)).toBe(false)
})
