import type { Document } from '../xml/document.ts'
import { ACCEPTS, type Automaton, HIGH, KEYED, LOW, OPERATIONS } from './automaton.ts'
import { Groups } from './groups.ts'
import { KEPT_NODES, MAX_ROUTE_LINKS, REMEMBERED_WORDS } from './limits.ts'
import * as links from './links.ts'
import { NONE } from './memory/heap.ts'
import { Found } from './memory/id-lists.ts'
import { overlapping } from './memory/intervals.ts'
import { COUNT, endOfTable, findValue, lookUp, MASK, SLOTS } from './memory/table.ts'
import { NODES, NodeSets, SIZE } from './node-sets.ts'
import { anchorTokens } from './query.ts'
import { LEAST, MOST, nodesInRange, SPAN_COUNT, spansOf } from './spans.ts'

export interface Reached {
  /** The lists at the ends of the routes that the document follows. */
  readonly matches: Found
  /** The same, for routes that end in `CHECK`. */
  readonly candidates: Found
  /** Empty, for the caller's use. */
  readonly costly: Found
}

// A walk never waits, so all the automata of a process share its working memory.
const reached: Reached = { matches: new Found(), candidates: new Found(), costly: new Found() }
/** The set at each depth of the route being followed. */
const trail = new Int32Array(MAX_ROUTE_LINKS + 2)
let spareSets: NodeSets | undefined

/** Follows all routes at once, a set of nodes at a time, so that no state is entered twice and no id is found twice. */
class Walk {
  private readonly automaton: Automaton
  private readonly states: Int32Array
  private readonly document: Document
  private readonly sets: NodeSets
  private readonly groups: Groups

  constructor(automaton: Automaton, document: Document, sets: NodeSets) {
    this.automaton = automaton
    this.states = automaton.heap.words
    this.document = document
    this.sets = sets
    this.groups = new Groups(sets, automaton, document)
  }

  enter(state: number, set: number, depth: number): void {
    const { states, sets } = this
    const top = sets.heap.top
    trail[depth] = set
    if (states[state + ACCEPTS] !== NONE) reached.matches.add(states[state + ACCEPTS])
    if (states[state + KEYED] !== NONE) this.join(states[state + KEYED], this.groups.of(set, links.CHILD), depth + 1)
    const operations = states[state + OPERATIONS]
    if (operations !== NONE) {
      for (let at = operations + SLOTS, end = endOfTable(states, operations); at < end; at += 2) {
        if (states[at] !== 0) this.apply(states[at], states[at + 1], set, depth + 1)
      }
    }
    sets.releaseTo(top)
  }

  private isLast(state: number): boolean {
    return (this.states[state + KEYED] | this.states[state + OPERATIONS]) === NONE
  }

  /** Enters the states whose keys the groups have too, reading the smaller table and searching the larger. */
  private join(keyed: number, groups: number, depth: number): void {
    const { states } = this
    // Entering a state may move the sets' heap, but this table's keys stay readable in the old memory.
    const words = this.sets.heap.words
    if (words[groups + COUNT] === 0) return
    if (states[keyed + MASK] <= words[groups + MASK]) {
      for (let at = keyed + SLOTS, end = endOfTable(states, keyed); at < end; at += 2) {
        const group = states[at] === 0 ? NONE : findValue(words, groups, states[at])
        if (group !== NONE) this.enterGroup(states[at + 1], group, depth)
      }
    } else {
      for (let at = groups + SLOTS, end = endOfTable(words, groups); at < end; at += 2) {
        const state = words[at] === 0 ? NONE : lookUp(states, keyed, words[at])
        if (state !== NONE) this.enterGroup(state, at + 1, depth)
      }
    }
  }

  private enterGroup(state: number, group: number, depth: number): void {
    if (this.isLast(state)) reached.matches.add(this.states[state + ACCEPTS])
    else this.enter(state, this.groups.setAt(group), depth)
  }

  private apply(key: number, state: number, set: number, depth: number): void {
    const code = key & (2 ** links.OPERATION_BITS - 1)
    if (code <= links.BACK_DOWN) {
      const next = code <= links.TEXTS ? this.move(code, set) : this.back(code, trail[key >> links.OPERATION_BITS], set)
      if (next !== NONE) this.enter(state, next, depth)
    } else if (code <= links.STARTS_WITH) this.join(this.states[state + KEYED], this.groups.of(set, code), depth + 1)
    else if (code <= links.PARENT_IN_RANGE) this.enterRanges(this.states[state + KEYED], set, code, depth + 1)
    else if (code === links.ANCHOR) this.enterAnchors(this.states[state + KEYED], set, depth + 2)
    else reached.candidates.add(this.states[state + ACCEPTS])
  }

  private move(code: number, set: number): number {
    const { sets } = this
    // An empty result is remembered as -1.
    const known = sets.heap.words[set + code]
    if (known !== NONE) return known < 0 ? NONE : known
    const count =
      code === links.DESCEND
        ? sets.selfAndDescendants(set)
        : code === links.PARENT
          ? sets.parents(set)
          : sets.texts(set)
    const next = sets.intern(count)
    sets.remember(set + code, next || -1)
    return next
  }

  private back(code: number, earlier: number, set: number): number {
    const { sets } = this
    if (sets.heap.words[earlier + SIZE] === 1) return earlier
    return sets.intern(code === links.BACK_UP ? sets.around(earlier, set) : sets.under(earlier, set))
  }

  private enterRanges(index: number, set: number, gate: number, depth: number): void {
    const { sets, states } = this
    const bounds = this.automaton.heap.floats
    const spans = spansOf(sets, this.document, set, gate)
    const { words, floats, top } = sets.heap
    const count = words[spans + SPAN_COUNT]
    if (count === 0) return
    overlapping(this.automaton.heap, index, floats[(spans + LEAST) >> 1], floats[(spans + MOST) >> 1], (state) => {
      const isLast = this.isLast(state)
      const low = bounds[(state + LOW) >> 1]
      const high = bounds[(state + HIGH) >> 1]
      const found = isLast && count === 1 ? 1 : nodesInRange(sets, spans, low, high, isLast ? 1 : count)
      if (found === 0) return
      if (isLast) reached.matches.add(states[state + ACCEPTS])
      else {
        this.enter(state, sets.intern(found), depth)
        sets.releaseTo(top)
      }
    })
  }

  private enterAnchors(selectors: number, set: number, depth: number): void {
    const { states } = this
    const { words } = this.sets.heap
    const nodes = words.slice(set + NODES, set + NODES + words[set + SIZE])
    for (let at = selectors + SLOTS, end = endOfTable(states, selectors); at < end; at += 2) {
      if (states[at] === 0) continue
      const byToken = states[states[at + 1] + KEYED]
      const anchored = new Set<number>()
      for (const token of anchorTokens(this.document, nodes, this.automaton.symbols.text(states[at]))) {
        const state = lookUp(states, byToken, links.tokenKey(token))
        if (state !== NONE) anchored.add(state)
      }
      for (const state of anchored) this.enter(state, set, depth)
    }
  }
}

/** What the document reaches. The answer is overwritten by the next walk. */
export function walk(automaton: Automaton, document: Document): Reached {
  const fits = spareSets !== undefined && spareSets.capacity >= document.size
  const sets = fits && spareSets ? spareSets : new NodeSets(2 ** (32 - Math.clz32(document.size)), document)
  reached.matches.count = 0
  reached.candidates.count = 0
  reached.costly.count = 0
  sets.begin(document)
  new Walk(automaton, document, sets).enter(automaton.start, sets.single(0), 0)
  spareSets = sets.capacity <= KEPT_NODES && sets.heap.words.length <= REMEMBERED_WORDS ? sets : undefined
  return reached
}
