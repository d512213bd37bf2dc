import { mix32 } from '../../src/common/hash.ts'

/** A running 64-bit hash of a sequence of integers. It shows that two runs were the same; it resists no adversary. */
export class Fingerprint {
  private high = 0x243f6a88
  private low = 0x13198a2e

  add(value: number): void {
    this.low = mix32(this.low ^ value) | 0
    this.high = (Math.imul(this.high, 0x01000193) + this.low) | 0
  }

  toString(): string {
    return [this.high, this.low].map((half) => (half >>> 0).toString(16).padStart(8, '0')).join('')
  }
}
