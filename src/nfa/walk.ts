// Follows all routes at once, a set of nodes at a time, so that no state is entered twice and no id is found twice.
// A large automaton does not fit the processor's caches, and a recursive walk would wait for each state in turn. This
// one takes states in batches and reads ahead, so that the waits overlap.
import type { Document } from '../xml/document.ts'
import { Agenda, ITEM } from './agenda.ts'
import * as automata from './automaton.ts'
import { LabelGroups } from './label-groups.ts'
import { BATCH_STATES, KEPT_NODES, REMEMBERED_WORDS } from './limits.ts'
import * as links from './links.ts'
import * as memory from './memory/heap.ts'
import { Found } from './memory/id-lists.ts'
import { overlapping } from './memory/intervals.ts'
import * as symbols from './memory/symbols.ts'
import * as tables from './memory/table.ts'
import { NodeSets, SET } from './node-sets.ts'
import { anchorTokens } from './query.ts'
import { LEAST, MOST, NODE, nodesInRange, SPAN, SPAN_COUNT, spansOf } from './spans.ts'
import { ValueGroups } from './value-groups.ts'

// V8 folds a module's own constants into its code, but reads an imported one at each use.
const { ACCEPTS, HIGH, KEYED, LOW, OPERATIONS } = automata
const { ANCHOR, ATTRIBUTE, BACK_UP, CHECK, CHILD, DEPART, DESCEND, OPERATION_BITS, PARENT } = links
const { POSITION, STARTS_WITH, TEXTS } = links
const { NONE } = memory
const { MARK } = symbols
const { COUNT, endOfTable, findValue, lookUp, MASK, SLOTS } = tables

const { ASIDE, NODES, STATE, TOP, WORDS } = ITEM
/** Searching a table for one key costs about as much as reading this many of its slots in order. */
const SLOTS_PER_SEARCH = 4

export interface Reached {
  /** The lists at the ends of the routes that the document follows. */
  readonly matches: Found
  /** The same, for routes that end in `CHECK`. */
  readonly candidates: Found
  /** The lists behind a gate that had too much text to read, and those among them that are of candidates. */
  readonly costly: Found
  readonly costlyCandidates: Found
}

// A walk never waits, so all the automata of a process share its working memory.
const reached: Reached = {
  matches: new Found(),
  candidates: new Found(),
  costly: new Found(),
  costlyCandidates: new Found(),
}
const agenda = new Agenda()
const batch = new Int32Array(BATCH_STATES * WORDS)
let spareSets: NodeSets | undefined

/** 1 if the value is not 0, else 0. Where that cannot be predicted, arithmetic is several times faster than a branch. */
function isSet(value: number): number {
  return (value | (0 - value)) >>> 31
}

class Walk {
  readonly labels: LabelGroups
  /** What reading ahead found. It is kept only so that the compiler keeps the reads. */
  readAhead = 0
  private readonly automaton: automata.Automaton
  private readonly states: Int32Array
  private readonly document: Document
  private readonly sets: NodeSets
  private readonly values: ValueGroups
  private readonly textLimit: number

  constructor(automaton: automata.Automaton, document: Document, sets: NodeSets, textLimit: number) {
    this.textLimit = textLimit
    this.automaton = automaton
    this.states = automaton.heap.words
    this.document = document
    this.sets = sets
    this.labels = new LabelGroups(sets, automaton, document)
    this.values = new ValueGroups(sets, automaton, document)
  }

  run(): void {
    const { sets } = this
    // Each state of a batch may make sets as large as the document before any can be released.
    const most = Math.min(BATCH_STATES, Math.ceil(REMEMBERED_WORDS / 8 / this.document.size))
    this.schedule(this.automaton.start, sets.single(0), NONE)
    while (agenda.length > 0) {
      if (sets.overBudget) sets.releaseTo(agenda.items[agenda.length - WORDS + TOP])
      const length = this.takeBatch(sets.overBudget ? 1 : most)
      for (let item = 0; item < length; item += WORDS) this.enter(batch[item], batch[item + NODES], batch[item + ASIDE])
    }
  }

  /** Notes what the newest items accept, and leaves in `batch` those that lead further. Returns its length. */
  private takeBatch(count: number): number {
    const { states } = this
    const { items, length: last } = agenda
    const lists = reached.matches.reserve(count)
    let accepted = reached.matches.count
    let length = 0
    agenda.length = Math.max(0, last - count * WORDS)
    for (let item = agenda.length; item < last; item += WORDS) {
      const state = items[item + STATE]
      const nodes = items[item + NODES]
      // An interval is not known to be reached until `enter` has picked its nodes.
      const undecided = nodes & 1 & ~(nodes >> 31)
      const accepts = states[state + ACCEPTS]
      const onward = states[state + KEYED] | states[state + OPERATIONS]
      lists[accepted] = accepts
      accepted += isSet(accepts) & ~undecided
      batch[length + STATE] = state
      batch[length + NODES] = nodes
      batch[length + ASIDE] = items[item + ASIDE]
      length += isSet(onward | undecided) * WORDS
    }
    reached.matches.count = accepted
    let read = 0
    for (let item = 0; item < length; item += WORDS) {
      read |= states[states[batch[item] + KEYED] + MASK] | states[states[batch[item] + OPERATIONS] + MASK]
    }
    this.readAhead = read
    return length
  }

  private schedule(state: number, nodes: number, aside: number): void {
    if (nodes !== NONE) agenda.add(state, nodes, aside, this.sets.heap.top)
  }

  private enter(state: number, nodes: number, aside: number): void {
    const { states } = this
    const set = nodes < 0 ? this.sets.groupAt(-nodes) : nodes & 1 ? this.pickByInterval(state, nodes - 1) : nodes
    if (set === NONE) return
    if (states[state + KEYED] !== NONE) this.followLabels(states[state + KEYED], set, CHILD, aside)
    const operations = states[state + OPERATIONS]
    if (operations === NONE) return
    for (let at = operations + SLOTS, end = endOfTable(states, operations); at < end; at += 2) {
      if (states[at] !== 0) this.apply(states[at], states[at + 1], set, aside)
    }
  }

  private followLabels(keyed: number, set: number, gate: number, aside: number): void {
    const { states, labels, sets } = this
    const row = sets.heap.words[set + gate] || labels.build(set, gate)
    const { words, top } = sets.heap
    const width = labels.symbols.length
    const groups = words[row + width]
    const capacity = states[keyed + MASK] + 1
    if (groups === 0) return
    if (capacity > width + groups * SLOTS_PER_SEARCH) {
      this.searchLabels(keyed, row, aside)
      return
    }
    const items = agenda.reserve(capacity)
    let item = agenda.length
    for (let at = keyed + SLOTS, end = at + 2 * capacity; at < end; at += 2) {
      const field = row + states[states[at] + MARK]
      items[item + STATE] = states[at + 1]
      items[item + NODES] = 0 - field
      items[item + ASIDE] = aside
      items[item + TOP] = top
      item += isSet(words[field]) * WORDS
    }
    agenda.length = item
  }

  private searchLabels(keyed: number, row: number, aside: number): void {
    const { words } = this.sets.heap
    const { symbols } = this.labels
    for (let number = 1; number < symbols.length; number++) {
      const state = words[row + number] === NONE ? NONE : lookUp(this.states, keyed, symbols[number])
      if (state !== NONE) this.schedule(state, -(row + number), aside)
    }
  }

  /** Finds the keys that the gate and the set both have, by reading the smaller table and searching the larger. */
  private followValues(keyed: number, set: number, gate: number, aside: number): void {
    const { states, sets } = this
    const groups = sets.heap.words[set + gate] || this.values.build(set, gate)
    const { words } = sets.heap
    if (words[groups + COUNT] === 0) return
    if (states[keyed + MASK] <= words[groups + MASK]) {
      for (let at = keyed + SLOTS, end = endOfTable(states, keyed); at < end; at += 2) {
        if (states[at] !== 0) this.schedule(states[at + 1], 0 - findValue(words, groups, states[at]), aside)
      }
    } else {
      for (let at = groups + SLOTS, end = endOfTable(words, groups); at < end; at += 2) {
        const state = words[at] === 0 ? NONE : lookUp(states, keyed, words[at])
        if (state !== NONE) this.schedule(state, -(at + 1), aside)
      }
    }
  }

  private apply(key: number, state: number, set: number, aside: number): void {
    const { states, sets } = this
    const code = key & ((1 << OPERATION_BITS) - 1)
    if (code <= TEXTS) {
      let next = set
      for (let times = key >> OPERATION_BITS; times >= 0; times--)
        next = sets.heap.words[next + code] || this.move(next, code)
      if (next > 0) this.schedule(state, next, aside)
    } else if (code === ATTRIBUTE) this.followLabels(states[state + KEYED], set, code, aside)
    else if (code > POSITION && code <= ANCHOR && this.isTooCostly(set, code)) this.abandon(state)
    else if (code <= STARTS_WITH) this.followValues(states[state + KEYED], set, code, aside)
    else if (code < ANCHOR) this.followIntervals(states[state + KEYED], set, code, aside)
    else if (code === DEPART) this.depart(state, set, aside)
    else if (code === ANCHOR) this.followAnchors(states[state + KEYED], set)
    else if (code === CHECK) reached.candidates.add(states[state + ACCEPTS])
    else this.comeBack(code, state, set, aside)
  }

  /** Thousands of elements around the same megabytes of text would take minutes to search. */
  private isTooCostly(set: number, gate: number): boolean {
    return this.sets.heap.words[set + gate] === NONE && this.sets.textLength(set) > this.textLimit
  }

  private abandon(gate: number): void {
    this.automaton.acceptsFrom(gate, (list, candidates) =>
      (candidates ? reached.costlyCandidates : reached.costly).add(list),
    )
  }

  /** An empty result is -1, so that it can be remembered too. */
  private move(set: number, code: number): number {
    const { sets } = this
    const count =
      code === DESCEND ? sets.selfAndDescendants(set) : code === PARENT ? sets.parents(set) : sets.texts(set)
    return sets.remember(set + code, sets.intern(count) || -1)
  }

  private depart(state: number, set: number, aside: number): void {
    const { heap } = this.sets
    const cell = heap.extend(2)
    heap.words[cell] = set
    heap.words[cell + 1] = aside
    this.schedule(state, set, cell)
  }

  private comeBack(code: number, state: number, set: number, aside: number): void {
    const { sets } = this
    const { words } = sets.heap
    const kept = words[aside]
    if (words[kept + SET.SIZE] === 1) this.schedule(state, kept, words[aside + 1])
    else
      this.schedule(
        state,
        sets.intern(code === BACK_UP ? sets.around(kept, set) : sets.under(kept, set)),
        words[aside + 1],
      )
  }

  private followIntervals(index: number, set: number, gate: number, aside: number): void {
    const { sets } = this
    const spans = spansOf(sets, this.document, set, gate)
    const { words, floats } = sets.heap
    if (words[spans + SPAN_COUNT] === 0) return
    // With one node, every interval that the index gives is reached, and by that node.
    const certain = words[spans + SPAN_COUNT] === 1
    const nodes = certain ? sets.single(words[spans + SPAN + NODE]) : spans + 1
    const { top } = sets.heap
    const least = floats[(spans + LEAST) >> 1]
    const most = floats[(spans + MOST) >> 1]
    const visit = (state: number): void => agenda.add(state, nodes, aside, top)
    overlapping(this.automaton.heap, index, least, most, visit, certain ? reached.matches : undefined)
  }

  private pickByInterval(state: number, spans: number): number {
    const { sets, states } = this
    const { floats } = this.automaton.heap
    const enough = (states[state + KEYED] | states[state + OPERATIONS]) === NONE ? 1 : this.document.size
    const count = nodesInRange(sets, spans, floats[(state + LOW) >> 1], floats[(state + HIGH) >> 1], enough)
    if (count > 0 && states[state + ACCEPTS] !== NONE) reached.matches.add(states[state + ACCEPTS])
    return sets.intern(count)
  }

  private followAnchors(selectors: number, set: number): void {
    const { states } = this
    const { words } = this.sets.heap
    const nodes = words.slice(set + SET.NODES, set + SET.NODES + words[set + SET.SIZE])
    for (let at = selectors + SLOTS, end = endOfTable(states, selectors); at < end; at += 2) {
      if (states[at] === 0) continue
      const anchored = new Set<number>()
      for (const token of anchorTokens(this.document, nodes, this.automaton.symbols.text(states[at]))) {
        const state = lookUp(states, states[states[at + 1] + KEYED], links.tokenKey(token))
        if (state !== NONE) anchored.add(state)
      }
      for (const state of anchored) this.schedule(state, set, NONE)
    }
  }
}

/** What the document reaches, if no gate reads more than `textLimit` characters. The answer is overwritten by the next walk. */
export function walk(automaton: automata.Automaton, document: Document, textLimit: number): Reached {
  const roomy = spareSets && spareSets.capacity >= document.size ? spareSets : undefined
  const sets = roomy ?? new NodeSets(2 ** (32 - Math.clz32(document.size)), document)
  reached.matches.count = 0
  reached.candidates.count = 0
  reached.costly.count = 0
  reached.costlyCandidates.count = 0
  agenda.length = 0
  sets.begin(document)
  const walker = new Walk(automaton, document, sets, textLimit)
  try {
    walker.run()
  } finally {
    walker.labels.unmark()
  }
  spareSets = sets.capacity <= KEPT_NODES && sets.heap.words.length <= REMEMBERED_WORDS ? sets : undefined
  return reached
}
