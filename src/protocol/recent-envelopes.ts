import { type Envelope, envelopeHash } from './envelope.ts'
import { MAX_DOCUMENT_BYTES } from './limits.ts'
import type { Scheduler } from './scheduler.ts'

/** A document's work at one peer comes in several messages, all within moments. */
const KEEP_MS = 3000
const MAX_KEPT = 256

/** The documents that a peer has met lately, so that each is fetched and parsed once. */
export class RecentEnvelopes {
  private readonly scheduler: Scheduler
  private readonly byHash = new Map<string, Envelope>()
  private bytes = 0

  constructor(scheduler: Scheduler) {
    this.scheduler = scheduler
  }

  get(hash: string): Envelope | undefined {
    return this.byHash.get(hash)
  }

  /** Returns the equal envelope that is already here, and so already parsed, or else this one. */
  intern(sealed: Envelope): Envelope {
    const hash = envelopeHash(sealed)
    const known = this.byHash.get(hash)
    // The hash leaves out the signature, and a forged one must not displace or borrow from a true one.
    if (known) return Buffer.compare(known.signature, sealed.signature) === 0 ? known : sealed
    this.byHash.set(hash, sealed)
    this.bytes += sealed.xml.length
    this.scheduler.after(KEEP_MS, () => this.forget(hash))
    for (const oldest of this.byHash.keys()) {
      if (this.byHash.size <= MAX_KEPT && this.bytes <= MAX_DOCUMENT_BYTES) break
      this.forget(oldest)
    }
    return sealed
  }

  private forget(hash: string): void {
    this.bytes -= this.byHash.get(hash)?.xml.length ?? 0
    this.byHash.delete(hash)
  }
}
