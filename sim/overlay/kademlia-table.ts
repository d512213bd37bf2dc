import type { Random } from '../../src/common/random.ts'
import type { Host } from '../network/host.ts'
import { firstAtOrAfter } from '../sorted.ts'

/** Contacts in a bucket, and peers in a lookup's answer, as in libp2p. */
export const K = 20

/** A node's k-buckets. They lie in one flat list, which a lookup scans faster than it could walk a tree. */
export class KademliaTable {
  readonly contacts: Host[] = []
  /** Those of the contacts, as signed integers, so that a scan reads no other memory. */
  readonly positions: number[] = []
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
    this.positions.push(contact.position | 0)
  }

  remove(contact: Host): void {
    const at = this.contacts.indexOf(contact)
    if (at < 0) return
    this.contacts.splice(at, 1)
    this.positions.splice(at, 1)
    this.bucketSizes[this.bucketOf(contact)]--
  }

  private bucketOf(contact: Host): number {
    return Math.clz32(contact.position ^ this.owner.position)
  }
}

/**
 * Up to `count` items for each number of leading bits shared with a position: all of them, or one at random from each
 * of `count` equal runs. `sorted` is in order of position.
 */
export function sampleAround<T extends { readonly position: number }>(
  sorted: readonly T[],
  position: number,
  count: number,
  random: Random,
): T[] {
  const sample: T[] = []
  for (let width = 2 ** 31; width >= 0.5; width /= 2) {
    // The last step takes those at the very same position.
    const start = width < 1 ? position : Math.floor(((position ^ width) >>> 0) / width) * width
    const first = firstAtOrAfter(sorted, start)
    const size = firstAtOrAfter(sorted, start + width) - first
    const runs = Math.min(size, count)
    for (let run = 0; run < runs; run++) {
      const [from, to] = [Math.floor((run * size) / runs), Math.floor(((run + 1) * size) / runs)]
      sample.push(sorted[first + from + Math.floor(random() * (to - from))])
    }
  }
  return sample
}
