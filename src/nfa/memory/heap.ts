import { INITIAL_HEAP_WORDS, LARGE_HEAP_WORDS } from '../limits.ts'

/** No record lives at address 0, so a zeroed field points at nothing. */
export const NONE = 0
const FIRST_ADDRESS = 2

/**
 * Records in one typed array, addressed by word. Millions of small objects would cost several times the memory, give
 * the collector that much to trace, and meet V8's heap limit. `allocate` may replace the views, so read them afresh.
 */
export class Heap {
  words = new Int32Array(INITIAL_HEAP_WORDS)
  /** The same memory: the record at `address` starts at `address / 2`. */
  floats = new Float64Array(this.words.buffer)
  /** The same memory: the record at `address` starts at `address * 2`. */
  units = new Uint16Array(this.words.buffer)
  /** The first word never handed out. */
  top = FIRST_ADDRESS
  /** The words in live records. */
  used = 0
  /** Released records, chained through their first word, by size. */
  private readonly released = new Map<number, number>()

  /** A zeroed record. `size` must be even, which keeps floats aligned. */
  allocate(size: number): number {
    this.used += size
    const address = this.released.size === 0 ? NONE : (this.released.get(size) ?? NONE)
    if (address === NONE) return this.extend(size)
    this.released.set(size, this.words[address])
    this.words.fill(0, address, address + size)
    return address
  }

  /** A zeroed record at the top, for a heap that is used as a stack. All memory above the top is zero. */
  extend(size: number): number {
    const address = this.top
    if (address + size > this.words.length) this.grow(address + size)
    this.top = address + size
    return address
  }

  release(address: number, size: number): void {
    this.used -= size
    this.words[address] = this.released.get(size) ?? NONE
    this.released.set(size, address)
  }

  /** Moves a record to one of another size, keeping as much as fits. */
  resize(address: number, size: number, newSize: number): number {
    const moved = this.allocate(newSize)
    this.words.copyWithin(moved, address, address + Math.min(size, newSize))
    this.release(address, size)
    return moved
  }

  /** Drops every record from `top` on, and by default all. For a heap that is used as a stack. */
  truncate(top = FIRST_ADDRESS): void {
    this.words.fill(0, top, this.top)
    this.top = top
    this.used = top - FIRST_ADDRESS
    if (this.released.size > 0) this.released.clear()
  }

  private grow(needed: number): void {
    const words = new Int32Array(2 * Math.ceil((needed * (needed < LARGE_HEAP_WORDS ? 2 : 1.25)) / 2))
    words.set(this.words.subarray(0, this.top))
    this.words = words
    this.floats = new Float64Array(words.buffer)
    this.units = new Uint16Array(words.buffer)
  }
}
