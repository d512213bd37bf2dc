import { mix32 } from '../common/hash.ts'

// A Bloom filter of a document's words. Six bits a word and four probes let about 6% of absent words through, each
// of which costs one needless query; more bits would cost more than those queries do.
const BITS_PER_TERM = 6
const PROBES = 4
export const FALSE_POSITIVE_RATE = 0.06

export function filterBytes(terms: number): number {
  return Math.max(1, Math.ceil((terms * BITS_PER_TERM) / 8))
}

export function buildTermFilter(terms: ReadonlySet<number>): Uint8Array {
  const bits = new Uint8Array(filterBytes(terms.size))
  for (const term of terms) {
    for (let probe = 0; probe < PROBES; probe++) {
      const bit = bitOf(bits, term, probe)
      bits[bit >>> 3] |= 1 << (bit & 7)
    }
  }
  return bits
}

export function mayHaveTerm(bits: Uint8Array, term: number): boolean {
  for (let probe = 0; probe < PROBES; probe++) {
    const bit = bitOf(bits, term, probe)
    if ((bits[bit >>> 3] & (1 << (bit & 7))) === 0) return false
  }
  return true
}

function bitOf(bits: Uint8Array, term: number, probe: number): number {
  return mix32(term + probe * 0x9e3779b9) % (bits.length * 8)
}
