import { hash32, mix32 } from '../common/hash.ts'

/** One megabyte. With a million keys, one absent key in 40 still costs a read; with more, it only saves less. */
const BITS = 2 ** 23
const PROBES = 4

/** A Bloom filter of the keys under one prefix. Until it has been told of all that are stored, it rules out none. */
export class KeyFilter {
  readonly prefix: string
  isComplete = false
  readonly #words = new Uint32Array(BITS / 32)

  constructor(prefix: string) {
    this.prefix = prefix
  }

  add(key: string): void {
    if (!key.startsWith(this.prefix)) return
    for (let probe = 0, hash = hash32(key); probe < PROBES; probe++, hash = mix32(hash + probe)) {
      this.#words[(hash % BITS) >>> 5] |= 1 << hash
    }
  }

  rulesOut(key: string): boolean {
    if (!this.isComplete || !key.startsWith(this.prefix)) return false
    for (let probe = 0, hash = hash32(key); probe < PROBES; probe++, hash = mix32(hash + probe)) {
      if ((this.#words[(hash % BITS) >>> 5] & (1 << hash)) === 0) return true
    }
    return false
  }
}
