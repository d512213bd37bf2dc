import { SeineError } from '../common/errors.ts'
import { type Envelope, isAuthentic, openEnvelope } from '../protocol/envelope.ts'
import type { PeerId } from '../protocol/ports.ts'
import type { RecentEnvelopes } from '../protocol/recent-envelopes.ts'
import type { Delivery } from '../protocol/records.ts'
import type { Services } from '../protocol/services.ts'
import type { Owned, Subscriptions } from '../replication/subscriptions.ts'
import { recordId, recordLink, recordTitle } from '../xml/describe.ts'
import type { Document } from '../xml/document.ts'
import { Checker } from './checker.ts'
import type { Heading, Inbox, Match } from './inbox.ts'

export interface RecipientParts {
  readonly subscriptions: Subscriptions
  readonly inbox: Inbox
  readonly recent: RecentEnvelopes
}

/** Who decides for subscriptions with inner queries. */
export interface Nesting {
  /** Whether the document matches. Resolves once what it adds to the inner answers is synced. */
  consider(nested: Owned, document: Document): Promise<boolean>
  /** Resolves once the network follows the wider answers, or that has taken too long to wait for. */
  widened(nested: Owned): Promise<void>
}

interface Verdicts {
  readonly matched: Owned[]
  readonly rejected: string[]
  readonly nested: Set<Owned>
}

const headings = new WeakMap<Envelope, Heading>()

/** The subscriber's side of a notification. It takes nobody's word: not for the publisher, the id or the match. */
export class Recipient {
  /** Told of the subscriptions that each document was new for, once that is synced. */
  onDelivered: (document: string, subscriptions: string[], envelope: Envelope) => void = () => {}
  delivered = 0
  nesting: Nesting | undefined
  private readonly services: Services
  private readonly parts: RecipientParts
  private readonly checker: Checker

  constructor(services: Services, parts: RecipientParts) {
    this.services = services
    this.parts = parts
    this.checker = new Checker(services, parts.subscriptions)
    services.rpc.handle('notify', async (delivery, from) => ({ rejected: await this.receive(delivery, from) }))
  }

  /** Resolves once the inbox is synced, with the subscriptions that have ended or do not match. */
  async receive(delivery: Delivery, from: PeerId): Promise<string[]> {
    // The connection, or the seal on mail, already proves who a publisher's own delivery is from.
    if (delivery.envelope.publisher !== from && !isAuthentic(delivery.envelope, this.services.signer)) {
      throw new SeineError('FORBIDDEN', 'The document is not signed by the member named as its publisher.')
    }
    const sealed = this.parts.recent.intern(delivery.envelope)
    const { matched, rejected, nested } = await this.judge(sealed, delivery)
    await this.deliver(sealed, matched)
    if (nested.size > 0) await Promise.all([...nested].map((owned) => this.nesting?.widened(owned)))
    return rejected
  }

  /** Puts a document that has been checked in the inbox. */
  async deliver(sealed: Envelope, matched: readonly Owned[]): Promise<void> {
    const { subscriptions, inbox } = this.parts
    if (matched.length === 0) return
    const heading = headingOf(sealed)
    const matches = matched.map(({ id, query }): Match => [id, query])
    const fresh = await inbox.append(heading, sealed.xml, matches, (id) => subscriptions.get(id) !== undefined)
    this.delivered += fresh.length
    const ids = fresh.map(([id]) => id)
    if (ids.length > 0) this.onDelivered(heading.document, ids, sealed)
  }

  private async judge(sealed: Envelope, delivery: Delivery): Promise<Verdicts> {
    const { clock, rpc, settings } = this.services
    const { subscriptions } = this.parts
    const publishedAt = clock.wallTime() - (delivery.replayedAfterMs ?? Number.NEGATIVE_INFINITY)
    const undecided = new Set(delivery.costly)
    const verdicts: Verdicts = { matched: [], rejected: [], nested: new Set() }
    const pause = rpc.pacer.turns()
    for (const id of new Set([...delivery.subscriptions, ...undecided])) {
      // A hidden subscription speaks for its parent, which is judged, and counted as a match, once.
      const owned = subscriptions.get(subscriptions.get(id)?.parent ?? id)
      const trusted = !settings.verifyNotifications && !undecided.has(id)
      let matches = owned !== undefined && owned.since <= publishedAt && !verdicts.nested.has(owned)
      if (matches && owned?.nested) {
        verdicts.nested.add(owned)
        matches = (await this.nesting?.consider(owned, openEnvelope(sealed))) ?? false
      } else if (matches && owned) matches = trusted || this.checker.matches(owned, openEnvelope(sealed))
      if (matches && owned) verdicts.matched.push(owned)
      else verdicts.rejected.push(id)
      if (!trusted) await pause()
    }
    return verdicts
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
