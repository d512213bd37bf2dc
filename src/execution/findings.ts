import { append } from '../common/collections.ts'
import { hasCode, messageOf } from '../common/errors.ts'
import type { Resident } from '../nfa/fragment.ts'
import type { Hop, ReplyOf } from '../protocol/messages.ts'
import type { PeerId } from '../protocol/ports.ts'

type ByOwner = Map<PeerId, string[]>
type Report = Pick<ReplyOf<'run'>, 'matches' | 'costly' | 'incomplete' | 'trace'>

/** Hops kept of one document's way. A trace is for people to read. */
const MAX_HOPS = 1000

/** What a document has met in one subtree of its execution. A subscription may be listed more than once. */
export class Findings {
  matches: ByOwner = new Map()
  /** Subscriptions that their owners must check for themselves. */
  costly: ByOwner = new Map()
  /** Why some branch did not answer. */
  failure: string | undefined
  readonly trace: Hop[] = []

  add(matched: Iterable<Resident>, undecided: Iterable<Resident> = []): void {
    for (const { author, id } of matched) append(this.matches, author, id)
    for (const { author, id } of undecided) append(this.costly, author, id)
  }

  /** Notes a branch that failed. Only the peer's own stopping ends the rest of the work. */
  fail(error: unknown): void {
    if (hasCode(error, 'STOPPED')) throw error
    this.failure = messageOf(error)
  }

  merge({ matches, costly, incomplete, trace }: Report): void {
    for (const [owner, ids] of matches ?? []) for (const id of ids) append(this.matches, owner, id)
    for (const [owner, ids] of costly ?? []) for (const id of ids) append(this.costly, owner, id)
    if (incomplete) this.failure ??= 'A holder could not finish its part.'
    if (trace) this.trace.push(...trace.slice(0, Math.max(0, MAX_HOPS - this.trace.length)))
  }

  report(): Report {
    return {
      matches: this.matches.size > 0 ? [...this.matches] : undefined,
      costly: this.costly.size > 0 ? [...this.costly] : undefined,
      incomplete: this.failure === undefined ? undefined : true,
      trace: this.trace.length > 0 ? this.trace : undefined,
    }
  }
}
