import { append } from '../common/collections.ts'
import type { Borrower } from '../loadbalance/borrower.ts'
import type { Lender } from '../loadbalance/lender.ts'
import type { Borrowers, KnownLoans, Load } from '../loadbalance/loans.ts'
import type { Membership } from '../loadbalance/membership.ts'
import type { Placement } from '../loadbalance/placement.ts'
import type { Resident } from '../nfa/fragment.ts'
import type { Fragments } from '../nfa/fragments.ts'
import { openEnvelope } from '../protocol/envelope.ts'
import type { Entry, Refusal, ReplyOf } from '../protocol/messages.ts'
import type { Services } from '../protocol/services.ts'
import type { Holdings } from '../replication/holdings.ts'
import type { Repair } from '../replication/repair.ts'
import type { Served } from '../replication/served.ts'
import { documentTerms, WORDS } from '../words/terms.ts'
import type { Consultant } from './consultant.ts'
import type { Findings } from './findings.ts'
import { structureOf, type Visit } from './visit.ts'
import { type Checks, Walk } from './walk.ts'

export interface HolderParts {
  readonly membership: Membership
  readonly placement: Placement
  readonly holdings: Holdings
  readonly repair: Repair
  readonly served: Served
  readonly lender: Lender
  readonly borrower: Borrower
  readonly knownLoans: KnownLoans
  readonly load: Load
  readonly consultant: Consultant
}

export interface Entered {
  /** Entries for other peers. */
  readonly exits: Entry[]
  readonly refusals: Refusal[]
  /** Lists of borrowers that differ from the sender's. */
  readonly loans: NonNullable<ReplyOf<'run'>['loans']>
  /** Resolves once the checks are decided, which the exits need not wait for. */
  readonly checked: Promise<void>
}

/** One reading of the local fragments. It is made and used without a pause, so that none of them can move meanwhile. */
interface Reading {
  readonly walk: Walk
  readonly checks: Map<Fragments, Checks[]>
  readonly taken: { entry: Entry; partition: number; source: Fragments; requested: boolean }[]
  readonly exits: Entry[]
  readonly refusals: Refusal[]
}

/** Enters the fragments that this peer holds or has borrowed, as far as they lead without another peer. */
export class Holder {
  private readonly services: Services
  private readonly parts: HolderParts

  constructor(services: Services, parts: HolderParts) {
    this.services = services
    this.parts = parts
  }

  async enter(visit: Visit, entries: readonly Entry[], findings: Findings): Promise<Entered> {
    const { consultant } = this.parts
    const reading = this.read(visit, entries)
    const { walk, checks, exits, refusals } = reading
    const { candidates, present } = visit.envelope || walk.needsText ? noCandidates() : candidatesOf(reading)
    const method = candidates.length > 0 ? consultant.choose(visit.document, candidates, present) : undefined
    if (walk.needsText || method === 'document') {
      visit.envelope = await consultant.fetch(visit.document)
      return this.services.rpc.pacer.run(() => this.enter(visit, entries, findings))
    }
    findings.add(walk.accepted)
    if (visit.envelope) {
      const document = openEnvelope(visit.envelope)
      for (const [source, due] of checks) {
        const { matched, undecided } = source.check(document, new Set(due.map(({ state }) => state)))
        findings.add(matched, undecided)
      }
      // The words have been counted by now, which lets the holders of their buckets price a Bloom filter.
      if (exits.some(isWordBucket)) visit.document = { ...visit.document, terms: documentTerms(document).size }
    }
    const decide = async (): Promise<void> => {
      if (method === undefined) return
      const { matched, undecided } = await consultant.decide(visit.document, method, candidates, present)
      findings.add(matched, undecided)
    }
    return { exits, refusals, loans: this.account(visit, reading), checked: decide() }
  }

  private read(visit: Visit, entries: readonly Entry[]): Reading {
    const { self, settings } = this.services
    const { membership, placement, holdings, repair, borrower, knownLoans } = this.parts
    membership.checkAwake()
    const walk = new Walk(structureOf(visit), visit.envelope !== undefined, settings)
    const reading: Reading = { walk, checks: new Map(), taken: [], exits: [], refusals: [] }
    const seen = new Set<string>()
    const take = (entry: Entry, partition: number, requested: boolean): boolean => {
      // Anyone can offer a loan, so this peer uses one unasked only if a holder has named it as a borrower.
      const lent = borrower.has(entry.fragment) && (requested || knownLoans.of(entry.fragment)?.peers.includes(self))
      const source = repair.isWhole(partition) ? holdings.fragments : lent && borrower.fragments
      if (!source) return false
      if (entry.node === undefined && seen.size === seen.add(entry.fragment).size) return true
      const fragment = source.get(entry.fragment)
      for (const due of fragment ? walk.enter(fragment, entry) : []) append(reading.checks, source, due)
      reading.taken.push({ entry, partition, source, requested })
      return true
    }
    for (const [index, entry] of entries.entries()) {
      const partition = placement.partitionOf(entry.fragment)
      if (!take(entry, partition, true)) reading.refusals.push(repair.refuse(index, partition))
    }
    // The list grows as local exits are taken.
    for (const exit of walk.exits) {
      if (!settings.clustering || settings.perElement || !take(exit, placement.partitionOf(exit.fragment), false)) {
        reading.exits.push(exit)
      }
    }
    return reading
  }

  private account({ document }: Visit, { taken }: Reading): Entered['loans'] {
    const { served, lender, borrower, load } = this.parts
    const loans: { fragment: string; borrowers: Borrowers['peers'] }[] = []
    for (const { entry, partition, source, requested } of taken) {
      const { fragment } = entry
      const held = source !== borrower.fragments
      if (held) served.notePartition(partition)
      if (!source.get(fragment)) continue
      const { peers, version } = held ? lender.noteEntry(fragment) : borrower.noteEntry(fragment, document.publisher)
      if (requested && version !== (entry.loan ?? 0)) loans.push({ fragment, borrowers: peers })
    }
    served.notePublisher(document.publisher)
    load.count()
    return loans
  }
}

function isWordBucket({ fragment }: Entry): boolean {
  return fragment.includes(`/#${WORDS}#`)
}

function noCandidates(): { candidates: Resident[]; present: Set<number> } {
  return { candidates: [], present: new Set() }
}

/** The residents that may match, and the anchors that the document is known to have. */
function candidatesOf({ checks }: Reading): { candidates: Resident[]; present: Set<number> } {
  const { candidates, present } = noCandidates()
  for (const { state, tokens } of [...checks.values()].flat()) {
    for (const token of tokens ?? []) present.add(token)
    for (const resident of state.checked ?? []) {
      if (!tokens || resident.token === undefined || tokens.includes(resident.token)) candidates.push(resident)
    }
  }
  return { candidates, present }
}
