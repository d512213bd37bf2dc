import { withRoom } from './columns.ts'
import { type Heap, NOWHERE, offsetOf } from './heap.ts'

/** An entry is two more symbols that must be present, and what to do if they are. */
export const ENTRY_LENGTH = 3

const ADDRESS = 0
const COUNT = 1
const CAPACITY = 2
const HEAD_LENGTH = 4

/** For each symbol, an unordered list of entries that lie side by side in memory. */
export class Postings {
  private heads = new Int32Array(2 * HEAD_LENGTH)
  private readonly heap: Heap

  constructor(heap: Heap) {
    this.heap = heap
  }

  /** Makes room for the symbols below `limit`. */
  reserve(limit: number): void {
    this.heads = withRoom(this.heads, limit * HEAD_LENGTH)
  }

  addressOf(symbol: number): number {
    return this.heads[symbol * HEAD_LENGTH + ADDRESS]
  }

  countOf(symbol: number): number {
    return this.heads[symbol * HEAD_LENGTH + COUNT]
  }

  /** Returns the entry's place in the list. */
  append(symbol: number, second: number, third: number, target: number): number {
    const count = this.countOf(symbol)
    if (count === this.heads[symbol * HEAD_LENGTH + CAPACITY]) this.resize(symbol, Math.max(2, 2 * count))
    const address = this.addressOf(symbol)
    const chunk = this.heap.chunkOf(address)
    const at = offsetOf(address) + count * ENTRY_LENGTH
    chunk[at] = second
    chunk[at + 1] = third
    chunk[at + 2] = target
    this.heads[symbol * HEAD_LENGTH + COUNT]++
    return count
  }

  targetAt(symbol: number, place: number): number {
    const address = this.addressOf(symbol)
    return this.heap.chunkOf(address)[offsetOf(address) + place * ENTRY_LENGTH + 2]
  }

  /** The list's last entry takes the place. */
  remove(symbol: number, place: number): void {
    const count = --this.heads[symbol * HEAD_LENGTH + COUNT]
    const address = this.addressOf(symbol)
    const chunk = this.heap.chunkOf(address)
    const start = offsetOf(address)
    for (let i = 0; i < ENTRY_LENGTH; i++)
      chunk[start + place * ENTRY_LENGTH + i] = chunk[start + count * ENTRY_LENGTH + i]
    if (4 * count <= this.heads[symbol * HEAD_LENGTH + CAPACITY]) this.resize(symbol, 2 * count)
  }

  private resize(symbol: number, capacity: number): void {
    const { heap, heads } = this
    const old = this.addressOf(symbol)
    const address = capacity === 0 ? NOWHERE : heap.allocate(capacity * ENTRY_LENGTH)
    if (old !== NOWHERE) {
      const entries = heap.chunkOf(old).subarray(offsetOf(old), offsetOf(old) + this.countOf(symbol) * ENTRY_LENGTH)
      heap.chunkOf(address).set(entries, offsetOf(address))
      heap.free(old, heads[symbol * HEAD_LENGTH + CAPACITY] * ENTRY_LENGTH)
    }
    heads[symbol * HEAD_LENGTH + ADDRESS] = address
    heads[symbol * HEAD_LENGTH + CAPACITY] = capacity
  }
}
