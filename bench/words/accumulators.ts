const EMPTY = -1

/** Irmak et al.'s hash table from a query to its accumulator, sized anew for each document. */
export class Accumulators {
  /** A key and a value for each slot. */
  slots = new Int32Array(0)
  /** The slots in use. */
  created = new Int32Array(0)
  count = 0
  private shift = 0
  private mask = 0

  reset(expected: number): void {
    const bits = 33 - Math.clz32(expected | 1)
    if (this.slots.length < 2 << bits) {
      this.slots = new Int32Array(2 << bits)
      this.created = new Int32Array(1 << bits)
    }
    this.slots.fill(EMPTY, 0, 2 << bits)
    this.shift = 32 - bits
    this.mask = (2 << bits) - 1
    this.count = 0
  }

  /** The place of the key's value in `slots`, or -1. */
  find(key: number): number {
    const slot = this.slotOf(key)
    return this.slots[slot] === EMPTY ? -1 : slot + 1
  }

  /** The place of the key's value, which starts at 0. */
  findOrCreate(key: number): number {
    const slot = this.slotOf(key)
    if (this.slots[slot] === EMPTY) {
      this.slots[slot] = key
      this.slots[slot + 1] = 0
      this.created[this.count++] = slot
    }
    return slot + 1
  }

  private slotOf(key: number): number {
    let slot = (Math.imul(key, 0x9e3779b1) >>> this.shift) << 1
    while (this.slots[slot] !== key && this.slots[slot] !== EMPTY) slot = (slot + 2) & this.mask
    return slot
  }
}
