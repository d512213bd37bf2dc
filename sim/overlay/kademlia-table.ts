import type { Random } from '../../src/common/random.ts'
import type { Host } from '../network/host.ts'

/** Contacts in a bucket, and peers in a lookup's answer, as in libp2p. */
export const K = 20

/** A node's k-buckets. They lie in one flat list, which a lookup scans faster than it could walk a tree. */
export class KademliaTable {
  readonly contacts: Host[] = []
  private readonly owner: Host
  private readonly bucketSizes = new Uint8Array(33)

  constructor(owner: Host) {
    this.owner = owner
  }

  /** A full bucket keeps its old contacts, as Kademlia prefers. */
  add(contact: Host): void {
    const bucket = this.bucketOf(contact)
    if (this.bucketSizes[bucket] >= K || contact === this.owner || this.contacts.includes(contact)) return
    this.bucketSizes[bucket]++
    this.contacts.push(contact)
  }

  remove(contact: Host): void {
    const at = this.contacts.indexOf(contact)
    if (at < 0) return
    this.contacts.splice(at, 1)
    this.bucketSizes[this.bucketOf(contact)]--
  }

  /** Fills each bucket with a random choice of the hosts in its range. `sorted` is in order of position. */
  fill(sorted: readonly Host[], random: Random): void {
    for (let bucket = 0; bucket < 32; bucket++) {
      const width = 2 ** (31 - bucket)
      const start = Math.floor(((this.owner.position ^ width) >>> 0) / width) * width
      const first = firstAtOrAfter(sorted, start)
      const count = firstAtOrAfter(sorted, start + width) - first
      if (count <= K) for (let i = 0; i < count; i++) this.add(sorted[first + i])
      else while (this.bucketSizes[bucket] < K) this.add(sorted[first + Math.floor(random() * count)])
    }
  }

  private bucketOf(contact: Host): number {
    return Math.clz32(contact.position ^ this.owner.position)
  }
}

/** The index of the first item at or after a position, or the list's length. */
export function firstAtOrAfter(sorted: readonly { readonly position: number }[], position: number): number {
  let low = 0
  let high = sorted.length
  while (low < high) {
    const middle = (low + high) >>> 1
    if (sorted[middle].position < position) low = middle + 1
    else high = middle
  }
  return low
}
