import { Gate } from '../common/async.ts'
import type { Change } from '../protocol/ports.ts'
import type { Services } from '../protocol/services.ts'
import type { InboxOptions, InboxReader, Notification } from './notification.ts'

/** What the notifications of one document have in common. */
export type Heading = Omit<Notification, 'seq' | 'subscription' | 'query' | 'time' | 'xml'>
export type Match = readonly [subscription: string, query: string]

/** One arrival of a document, stored under the sequence number of its last notification. */
interface Arrival extends Heading {
  readonly lastSeq: number
  readonly time: number
  readonly bytes: number
  readonly matches: readonly Match[]
}

/** The subscriptions that a document has been delivered for, and its latest arrival. */
interface Seen {
  readonly subscriptions: readonly string[]
  readonly lastSeq: number
}

interface Extent {
  /** Notifications up to this one have been dropped. */
  readonly droppedSeq: number
  readonly lastSeq: number
  readonly bytes: number
}

const EXTENT_KEY = 'inbox extent'
const ARRIVALS = 'inbox/'
const XML = 'inbox xml/'
const SEEN = 'inbox seen/'
/** Dropped arrivals whose documents are still remembered, so that a late repeat is not taken for news. */
const DROPPED = 'inbox dropped/'
/** Arrivals read at a time, so that a slow reader holds no iterator open. */
const PAGE = 256
/** How far back `latest` looks for one subscription's notifications. */
const LATEST_ARRIVALS = 100_000

function keyAt(prefix: string, seq: number): string {
  return prefix + String(seq).padStart(16, '0')
}

/** The durable log of notifications. It has each (subscription, document) once, in an order that never changes. */
export class Inbox implements InboxReader {
  /** Readers see no further than what is synced. */
  lastSeq = 0
  private readonly services: Services
  private extent: Extent = { droppedSeq: 0, lastSeq: 0, bytes: 0 }
  /** Numbers are given out one arrival at a time, but the next does not wait for the disk. */
  private readonly numbering = new Gate(1)
  private readonly syncing = new Map<string, { seen: Seen; synced: Promise<void> }>()
  private readonly followers = new Set<() => void>()
  private trimming = false

  constructor(services: Services) {
    this.services = services
  }

  get size(): number {
    return Math.max(0, this.lastSeq - this.extent.droppedSeq)
  }

  get dropped(): number {
    return this.extent.droppedSeq
  }

  async load(): Promise<void> {
    this.extent = (await this.services.store.get<Extent>(EXTENT_KEY)) ?? this.extent
    this.lastSeq = this.extent.lastSeq
  }

  /** Resolves once the matches are synced, with those that were new. `isActive` is asked at the last moment. */
  async append(
    heading: Heading,
    xml: Uint8Array,
    matches: readonly Match[],
    isActive: (id: string) => boolean,
  ): Promise<Match[]> {
    const { document } = heading
    const { fresh, synced } = await this.numbering.run(async () => {
      const pending = this.syncing.get(document)
      const seen = pending?.seen ?? (await this.services.store.get<Seen>(SEEN + document))
      const delivered = new Set(seen?.subscriptions)
      const fresh = matches.filter(([id]) => !delivered.has(id) && isActive(id))
      return { fresh, synced: fresh.length > 0 ? this.write(heading, xml, fresh, seen) : pending?.synced }
    })
    await synced
    return fresh
  }

  async *read({ since = 0, follow = false, xml = false, signal }: InboxOptions = {}): AsyncIterable<Notification> {
    const { store, scheduler } = this.services
    const end = follow ? Number.POSITIVE_INFINITY : this.lastSeq
    for (let cursor = since; cursor < end && !signal?.aborted && !scheduler.stopped; ) {
      const upTo = Math.min(end, this.lastSeq)
      if (cursor >= upTo) {
        await this.changed(signal)
        continue
      }
      const page: Arrival[] = []
      const range = { prefix: ARRIVALS, after: keyAt(ARRIVALS, cursor), limit: PAGE }
      for await (const [, arrival] of store.scan<Arrival>(range)) if (arrival.lastSeq <= upTo) page.push(arrival)
      for (const arrival of page) yield* (await this.expand(arrival, xml)).filter(({ seq }) => seq > cursor)
      cursor = page.length < PAGE ? upTo : page[PAGE - 1].lastSeq
    }
  }

  async latest(
    limit: number,
    { subscription, xml = false }: { subscription?: string; xml?: boolean } = {},
  ): Promise<Notification[]> {
    const found: Notification[] = []
    const range = { prefix: ARRIVALS, reverse: true, limit: subscription === undefined ? limit : LATEST_ARRIVALS }
    for await (const [, arrival] of this.services.store.scan<Arrival>(range)) {
      if (found.length >= limit) break
      if (subscription !== undefined && !arrival.matches.some(([id]) => id === subscription)) continue
      const all = (await this.expand(arrival, xml)).reverse()
      found.push(...all.filter((one) => (subscription ?? one.subscription) === one.subscription).slice(0, limit))
    }
    return found.slice(0, limit)
  }

  /** Lets followers see what is new, or that the peer has stopped. */
  wakeFollowers(): void {
    for (const wake of [...this.followers]) wake()
  }

  private write(heading: Heading, xml: Uint8Array, matches: readonly Match[], before: Seen | undefined): Promise<void> {
    const { store, clock } = this.services
    const { document } = heading
    const lastSeq = this.extent.lastSeq + matches.length
    const arrival: Arrival = { ...heading, lastSeq, time: Math.floor(clock.wallTime()), bytes: xml.length, matches }
    const seen = { subscriptions: [...(before?.subscriptions ?? []), ...matches.map(([id]) => id)], lastSeq }
    this.extent = { ...this.extent, lastSeq, bytes: this.extent.bytes + xml.length }
    const written = store.write([
      { key: keyAt(ARRIVALS, lastSeq), value: arrival },
      { key: keyAt(XML, lastSeq), value: xml },
      { key: SEEN + document, value: seen },
      { key: EXTENT_KEY, value: this.extent },
    ])
    const synced = written
      .then(() => this.announce(lastSeq))
      .finally(() => {
        if (this.syncing.get(document)?.seen === seen) this.syncing.delete(document)
      })
    this.syncing.set(document, { seen, synced })
    return synced
  }

  private announce(lastSeq: number): void {
    this.lastSeq = Math.max(this.lastSeq, lastSeq)
    this.wakeFollowers()
    if (this.trimming || !this.isOverBound()) return
    this.trimming = true
    const trimmed = this.numbering
      .run(() => this.trim())
      .finally(() => {
        this.trimming = false
      })
    this.services.scheduler.spawn('drop old notifications', trimmed)
  }

  private isOverBound(): boolean {
    const { inboxLimit, inboxBytes } = this.services.settings
    return this.size > inboxLimit || this.extent.bytes > inboxBytes
  }

  private async trim(): Promise<void> {
    const { store, clock, log, settings } = this.services
    const now = Math.floor(clock.wallTime())
    const changes: Change[] = []
    if (this.dropped === 0)
      log.warn({ notifications: this.size }, 'The inbox is full; from now on its oldest notifications are dropped.')
    for await (const [key, { lastSeq, bytes, document }] of store.scan<Arrival>({
      prefix: ARRIVALS,
      limit: 16 * PAGE,
    })) {
      // The newest arrival stays whatever its size, so that a follower gets to see it.
      if (!this.isOverBound() || lastSeq >= this.lastSeq) break
      this.extent = { ...this.extent, droppedSeq: lastSeq, bytes: this.extent.bytes - bytes }
      changes.push(
        { key },
        { key: keyAt(XML, lastSeq) },
        { key: keyAt(DROPPED, lastSeq), value: [document, lastSeq, now] },
      )
    }
    for await (const [key, [document, lastSeq, at]] of store.scan<[string, number, number]>({
      prefix: DROPPED,
      limit: PAGE,
    })) {
      if (now - at < settings.leaseMs) break
      changes.push({ key })
      const seen = this.syncing.get(document)?.seen ?? (await store.get<Seen>(SEEN + document))
      if (seen?.lastSeq === lastSeq) changes.push({ key: SEEN + document })
    }
    await store.write([...changes, { key: EXTENT_KEY, value: this.extent }])
  }

  private async expand(arrival: Arrival, withXml: boolean): Promise<Notification[]> {
    const { lastSeq, matches, document, source, record, title, link, publisher } = arrival
    const bytes = withXml ? await this.services.store.get<Uint8Array>(keyAt(XML, lastSeq)) : undefined
    const time = new Date(arrival.time).toISOString()
    const shared = {
      document,
      source,
      record,
      title,
      link,
      publisher,
      time,
      ...(bytes && { xml: new TextDecoder().decode(bytes) }),
    }
    return matches.map(([subscription, query], index) => ({
      seq: lastSeq - matches.length + 1 + index,
      subscription,
      query,
      ...shared,
    }))
  }

  private changed(signal: AbortSignal | undefined): Promise<void> {
    return new Promise((resolve) => {
      const wake = (): void => {
        this.followers.delete(wake)
        signal?.removeEventListener('abort', wake)
        resolve()
      }
      this.followers.add(wake)
      signal?.addEventListener('abort', wake)
    })
  }
}
