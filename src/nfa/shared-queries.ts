import { hasCode } from '../common/errors.ts'
import type { Query } from '../plan/plan.ts'
import type { Document } from '../xml/document.ts'
import { ACCEPTS, type Automaton } from './automaton.ts'
import { CHECK, operation, type Route } from './links.ts'
import { NONE } from './memory/heap.ts'
import { type Found, IdLists } from './memory/id-lists.ts'
import type { Reached } from './walk.ts'

interface Entry {
  readonly key: string
  /** Undefined when following any route is already a match. */
  readonly check: Query | undefined
  /** The heap field that lists the subscriptions. */
  readonly field: number
  /** The numbers of its routes. */
  readonly routes: number[]
  /** The last document that reached it. */
  round: number
}

// An entry's record is [one of its routes, its field]. So the field's address is odd, and a state's `ACCEPTS` is even.
const FIELD = 1
const RECORD_WORDS = 2

/**
 * The queries that one route cannot answer: those with several, which must be reported once, and those that need a
 * check. Their routes accept a route number that leads here. Equal queries share an entry, so each is checked once.
 */
export class SharedQueries {
  private readonly automaton: Automaton
  private readonly routeLists: IdLists
  private readonly byKey = new Map<string, Entry>()
  /** Route numbers start at 1, and are used again. */
  private readonly byRoute: (Entry | undefined)[] = [undefined]
  private readonly spareRoutes: number[] = []
  private round = 0

  constructor(automaton: Automaton) {
    this.automaton = automaton
    this.routeLists = new IdLists(automaton.heap)
  }

  /** The field that lists the subscriptions to this query, or NONE. */
  fieldOf(key: string): number {
    return this.byKey.get(key)?.field ?? NONE
  }

  /** Returns the new entry's field. There must be at least one route. */
  create(key: string, routes: readonly Route[], check: Query | undefined): number {
    const { heap } = this.automaton
    const field = heap.allocate(RECORD_WORDS) + FIELD
    const entry: Entry = { key, check, field, routes: new Array(routes.length), round: 0 }
    for (const [i, route] of routes.entries()) {
      const number = this.spareRoutes.pop() ?? this.byRoute.length
      const state = this.automaton.extend([...route, operation(CHECK)])
      this.routeLists.add(state + ACCEPTS, number)
      this.automaton.update(state)
      this.byRoute[number] = entry
      entry.routes[i] = number
    }
    heap.words[field - FIELD] = entry.routes[0]
    this.byKey.set(key, entry)
    return field
  }

  /** To be called when a field has lost a subscription. Says whether it is an entry's, and removes that if unused. */
  update(field: number): boolean {
    const { heap } = this.automaton
    const entry = field % 2 === FIELD ? this.byRoute[heap.words[field - FIELD]] : undefined
    if (entry === undefined) return false
    if (heap.words[field] !== NONE) return true
    for (const number of entry.routes) {
      const state = this.routeLists.fieldOf(number) - ACCEPTS
      this.routeLists.remove(number)
      this.automaton.update(state)
      this.byRoute[number] = undefined
      this.spareRoutes.push(number)
    }
    this.byKey.delete(entry.key)
    heap.release(field - FIELD, RECORD_WORDS)
    return true
  }

  /** Adds the subscriptions of the candidates that match to `matches`, and of those that cost too much to `costly`. */
  decide(document: Document, { candidates, costlyCandidates, matches, costly }: Reached): void {
    const { words } = this.automaton.heap
    this.round++
    for (const { check, field } of this.newlyReached(candidates)) {
      try {
        if (check === undefined || check.matches(document)) matches.add(words[field])
      } catch (error) {
        if (!hasCode(error, 'TOO_COSTLY')) throw error
        costly.add(words[field])
      }
    }
    for (const { field } of this.newlyReached(costlyCandidates)) costly.add(words[field])
  }

  private newlyReached(routes: Found): Entry[] {
    const entries: Entry[] = []
    for (const number of this.routeLists.gather(routes)) {
      const entry = this.byRoute[number]
      if (entry === undefined || entry.round === this.round) continue
      entry.round = this.round
      entries.push(entry)
    }
    return entries
  }
}
