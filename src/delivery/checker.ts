import { hasCode, messageOf } from '../common/errors.ts'
import type { Services } from '../protocol/services.ts'
import type { Owned, Subscriptions } from '../replication/subscriptions.ts'
import { recordId } from '../xml/describe.ts'
import type { Document } from '../xml/document.ts'

/** Documents in a row that may prove too costly before a subscription rests, and for how long it then does. */
const STRIKES = 2
const REST_MS = 60_000

/**
 * Checks documents against this peer's own subscriptions, with the full limit on work. Holders give a check far less
 * and leave the rest to its owner, so a costly query costs only the peer that asked for it, and that only at intervals.
 */
export class Checker {
  private readonly services: Services
  private readonly subscriptions: Subscriptions
  private readonly strikes = new WeakMap<Owned, { count: number; at: number }>()

  constructor(services: Services, subscriptions: Subscriptions) {
    this.services = services
    this.subscriptions = subscriptions
  }

  matches(owned: Owned, document: Document): boolean {
    const { clock, scheduler } = this.services
    const { count = 0, at = 0 } = this.strikes.get(owned) ?? {}
    if (count >= STRIKES && clock.now() - at < REST_MS) return false
    try {
      const verdict = this.subscriptions.compile(owned).matches(document)
      if (count > 0) this.strikes.delete(owned)
      return verdict
    } catch (error) {
      if (!hasCode(error, 'TOO_COSTLY') && !hasCode(error, 'BAD_QUERY')) throw error
      this.strikes.set(owned, { count: count + 1, at: clock.now() })
      const warning = `It could not be checked on document ${recordId(document)}, and may miss others: ${messageOf(error)}`
      scheduler.spawn('keep a warning', this.subscriptions.warn(owned, warning))
      return false
    }
  }
}
