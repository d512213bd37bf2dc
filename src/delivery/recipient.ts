import { hasCode, messageOf, SeineError } from '../common/errors.ts'
import { type Envelope, isAuthentic, openEnvelope } from '../protocol/envelope.ts'
import type { PeerId } from '../protocol/ports.ts'
import type { RecentEnvelopes } from '../protocol/recent-envelopes.ts'
import type { Delivery } from '../protocol/records.ts'
import type { Services } from '../protocol/services.ts'
import type { Owned, Subscriptions } from '../replication/subscriptions.ts'
import { recordId, recordLink, recordTitle } from '../xml/describe.ts'
import type { Document } from '../xml/document.ts'
import type { Heading, Inbox, Match } from './inbox.ts'

export interface RecipientParts {
  readonly subscriptions: Subscriptions
  readonly inbox: Inbox
  readonly recent: RecentEnvelopes
}

/** Checks may be costly, so after this long in a row the peer attends to other things. */
const TURN_MS = 50

const headings = new WeakMap<Envelope, Heading>()

/** The subscriber's side of a notification. It takes nobody's word: not for the publisher, the id or the match. */
export class Recipient {
  /** Told of the subscriptions that each document was new for, once that is synced. */
  onDelivered: (document: string, subscriptions: string[], envelope: Envelope) => void = () => {}
  delivered = 0
  private readonly services: Services
  private readonly parts: RecipientParts

  constructor(services: Services, parts: RecipientParts) {
    this.services = services
    this.parts = parts
    services.rpc.handle('notify', async (delivery, from) => ({ rejected: await this.receive(delivery, from) }))
  }

  /** Resolves once the inbox is synced, with the subscriptions that have ended or do not match. */
  async receive(delivery: Delivery, from: PeerId): Promise<string[]> {
    const { signer, clock, scheduler, settings } = this.services
    const { subscriptions, inbox, recent } = this.parts
    // The connection, or the seal on mail, already proves who a publisher's own delivery is from.
    if (delivery.envelope.publisher !== from && !isAuthentic(delivery.envelope, signer)) {
      throw new SeineError('FORBIDDEN', 'The document is not signed by the member named as its publisher.')
    }
    const sealed = recent.intern(delivery.envelope)
    const publishedAt = clock.wallTime() - (delivery.replayedAfterMs ?? Number.NEGATIVE_INFINITY)
    const undecided = new Set(delivery.costly)
    const matches: Match[] = []
    const rejected: string[] = []
    let turnEnds = clock.now() + TURN_MS
    for (const id of new Set([...delivery.subscriptions, ...undecided])) {
      const owned = subscriptions.get(id)
      const trusted = !settings.verifyNotifications && !undecided.has(id)
      if (owned && owned.since <= publishedAt && (trusted || this.check(owned, openEnvelope(sealed))))
        matches.push([id, owned.query])
      else rejected.push(id)
      if (trusted || clock.now() < turnEnds) continue
      await scheduler.sleep(0)
      turnEnds = clock.now() + TURN_MS
    }
    if (matches.length === 0) return rejected
    const heading = headingOf(sealed)
    const fresh = await inbox.append(heading, sealed.xml, matches, (id) => subscriptions.get(id) !== undefined)
    this.delivered += fresh.length
    if (fresh.length > 0)
      this.onDelivered(
        heading.document,
        fresh.map(([id]) => id),
        sealed,
      )
    return rejected
  }

  private check(owned: Owned, document: Document): boolean {
    const { subscriptions } = this.parts
    try {
      return subscriptions.compile(owned).matches(document)
    } catch (error) {
      if (!hasCode(error, 'TOO_COSTLY') && !hasCode(error, 'BAD_QUERY')) throw error
      const warning = `Document ${recordId(document)} could not be checked, and others may be missed too: ${messageOf(error)}`
      this.services.scheduler.spawn('keep a warning', subscriptions.warn(owned, warning))
      return false
    }
  }
}

/** What an inbox says of a document. */
export function headingOf(sealed: Envelope): Heading {
  let heading = headings.get(sealed)
  if (heading) return heading
  const { source, record, publisher } = sealed
  const document = openEnvelope(sealed)
  const link = recordLink(document, /^https?:\/\//i.test(source) ? source : undefined)
  heading = { document: recordId(document), source, record, title: recordTitle(document), link, publisher }
  headings.set(sealed, heading)
  return heading
}
