import { append, groupBy } from '../common/collections.ts'
import type { Notifier } from '../delivery/notifier.ts'
import type { KnownLoans } from '../loadbalance/loans.ts'
import type { Router } from '../loadbalance/router.ts'
import { START } from '../nfa/keys.ts'
import { badMessage } from '../protocol/codec.ts'
import { type Envelope, envelopeHash } from '../protocol/envelope.ts'
import type { Entry, Refusal, ReplyOf, RequestOf } from '../protocol/messages.ts'
import type { PeerId } from '../protocol/ports.ts'
import type { RecentEnvelopes } from '../protocol/recent-envelopes.ts'
import type { Services } from '../protocol/services.ts'
import type { Execution } from '../protocol/settings.ts'
import type { Consultant } from './consultant.ts'
import { Findings } from './findings.ts'
import type { Holder } from './holder.ts'
import type { Source } from './source.ts'
import { packVisit, type Visit } from './visit.ts'

export interface ExecutorParts {
  readonly router: Router
  readonly holder: Holder
  readonly knownLoans: KnownLoans
  readonly recent: RecentEnvelopes
  readonly source: Source
  readonly consultant: Consultant
  readonly notifier: Notifier
}

export interface Attempt {
  readonly execution: Execution
  readonly trace?: boolean
  readonly replayedAfterMs?: number
  /** The same for each try at one publication, so that retries leave no second copy in a mailbox. */
  readonly ticket: string
}

/** With keys of the greatest length, this many entries still fit a message. */
const ENTRIES_PER_MESSAGE = 512

/**
 * Runs documents through the distributed automaton. In recursive execution each holder forwards to the next ones in
 * parallel, and replies return up the tree. In iterative execution holders only name the next fragments, and the
 * publisher enters them.
 */
export class Executor {
  /** Told of each document that this peer has seen whole while filtering for another. */
  onDocument: (sealed: Envelope) => void = () => {}
  private readonly services: Services
  private readonly parts: ExecutorParts

  constructor(services: Services, parts: ExecutorParts) {
    this.services = services
    this.parts = parts
    services.rpc.handle('run', (request, from) => this.answer(request, from))
  }

  /** One try at a document, delivery included. The matches are those that their subscribers did not reject. */
  execute(sealed: Envelope, { execution, trace, replayedAfterMs, ticket }: Attempt): Promise<Findings> {
    const { self, settings } = this.services
    const document = { hash: envelopeHash(sealed), publisher: self, bytes: sealed.xml.length }
    const iterative = execution === 'iterative' || undefined
    const visit: Visit = { document, envelope: sealed, iterative, trace: trace || undefined, replayedAfterMs }
    return this.parts.source.offering(sealed, async () => {
      const findings = new Findings()
      let frontier: Entry[] = [{ fragment: START, node: settings.perElement ? 0 : undefined }]
      while (frontier.length > 0) {
        const { now, later } = this.nextStep(frontier)
        frontier = later.concat(await this.follow(visit, now, findings))
      }
      if (settings.notifyFrom === 'publisher' || iterative) await this.deliver(visit, findings, ticket)
      return findings
    })
  }

  /** The paper's publisher goes through the elements one at a time, in document order. */
  private nextStep(frontier: Entry[]): { now: Entry[]; later: Entry[] } {
    if (!this.services.settings.perElement) return { now: frontier, later: [] }
    const first = frontier.reduce((least, { node = 0 }) => Math.min(least, node), Number.POSITIVE_INFINITY)
    const due = groupBy(frontier, ({ node = 0 }) => node === first)
    return { now: due.get(true) ?? [], later: due.get(false) ?? [] }
  }

  /** Has the entries entered, wherever they are held. Returns the entries that their holders left to this peer. */
  private async follow(visit: Visit, entries: readonly Entry[], findings: Findings): Promise<Entry[]> {
    const { router, knownLoans } = this.parts
    const next: Entry[] = []
    try {
      await router.ask({
        items: entries,
        maxPerMessage: this.services.settings.perElement ? 1 : ENTRIES_PER_MESSAGE,
        partitionOf: ({ fragment }) => router.placement.partitionOf(fragment),
        alsoAt: ({ fragment }) => knownLoans.of(fragment)?.peers,
        send: (peer, some, fanOut) => this.send(peer, visit, some, fanOut, findings, next),
      })
    } catch (error) {
      findings.fail(error)
    }
    return next
  }

  private async send(
    peer: PeerId,
    visit: Visit,
    entries: Entry[],
    fanOut: number,
    findings: Findings,
    next: Entry[],
  ): Promise<readonly Refusal[] | undefined> {
    const { self, rpc, settings } = this.services
    const { knownLoans } = this.parts
    const marked = entries.map((entry) => {
      const loan = knownLoans.of(entry.fragment)?.version
      return loan === undefined ? entry : { ...entry, loan }
    })
    const request = peer === self ? { ...visit, entries: marked } : packVisit(visit, marked, fanOut, settings)
    const reply = await rpc.call(peer, 'run', request)
    const refused = new Set(reply.refusals?.map(({ index }) => index))
    if (visit.trace && refused.size < entries.length) {
      const fragments = entries.filter((_, index) => !refused.has(index)).map(({ fragment }) => fragment)
      findings.merge({ trace: [{ from: self, to: peer, fragments }] })
    }
    findings.merge(reply)
    for (const index of refused) if (index < entries.length) knownLoans.learn(entries[index].fragment, [])
    for (const { fragment, borrowers } of reply.loans ?? []) {
      if (entries.some((entry) => entry.fragment === fragment)) knownLoans.learn(fragment, borrowers)
    }
    if (visit.iterative) for (const entry of reply.next ?? []) if (leadsOn(entry, entries)) next.push(entry)
    return reply.refusals
  }

  private async answer({ entries, ...visit }: RequestOf<'run'>, from: PeerId): Promise<ReplyOf<'run'>> {
    const { self, settings, random } = this.services
    const { holder, recent, source } = this.parts
    const { hash } = visit.document
    if (visit.envelope && envelopeHash(visit.envelope) !== hash)
      throw badMessage('its document is not the one it names')
    const known = source.get(hash) ?? recent.get(hash)
    visit.envelope = known ?? (visit.envelope && recent.intern(visit.envelope))
    const findings = new Findings()
    try {
      // With holders notifying, this peer's own matches are kept apart from those that others have already delivered.
      const notifies = settings.notifyFrom === 'holder' && !visit.iterative
      const own = notifies ? new Findings() : findings
      const { exits, refusals, loans, checked } = await holder.enter(visit, entries, own)
      if (!known && visit.envelope && from !== self) this.onDocument(visit.envelope)
      const finish = async (): Promise<void> => {
        await checked
        if (!notifies || own.matches.size + own.costly.size === 0) return
        await this.deliver(visit, own, String(random()))
        findings.merge(own.report())
      }
      const onward = visit.iterative || exits.length === 0 ? undefined : this.follow(visit, exits, findings)
      await Promise.all([finish().catch((error: unknown) => findings.fail(error)), onward])
      const next = visit.iterative ? exits : []
      return {
        ...findings.report(),
        refusals: unlessEmpty(refusals),
        loans: unlessEmpty(loans),
        next: unlessEmpty(next),
      }
    } catch (error) {
      findings.fail(error)
      return findings.report()
    }
  }

  /** Notifies each subscriber once, and leaves in `findings` the matches that stood. */
  private async deliver(visit: Visit, findings: Findings, ticket: string): Promise<void> {
    const { notifier, consultant } = this.parts
    const { matches, costly } = findings
    const envelope = visit.envelope ?? (await consultant.fetch(visit.document))
    findings.matches = new Map()
    findings.costly = new Map()
    const tell = async (subscriber: PeerId): Promise<void> => {
      const subscriptions = [...new Set(matches.get(subscriber))]
      const delivery = {
        envelope,
        subscriptions,
        costly: costly.get(subscriber),
        replayedAfterMs: visit.replayedAfterMs,
      }
      try {
        for (const id of await notifier.notify(subscriber, delivery, ticket)) append(findings.matches, subscriber, id)
      } catch (error) {
        findings.fail(error)
      }
    }
    await Promise.all([...new Set([...matches.keys(), ...costly.keys()])].map(tell))
  }
}

/** A holder may only name fragments further down, or the same at a later element, so that execution ends. */
function leadsOn(next: Entry, entries: readonly Entry[]): boolean {
  return entries.some(({ fragment, node = 0 }) =>
    next.fragment === fragment ? (next.node ?? 0) > node : next.fragment.startsWith(fragment),
  )
}

function unlessEmpty<T>(items: readonly T[]): readonly T[] | undefined {
  return items.length > 0 ? items : undefined
}
