import * as links from './links.ts'
import { BY_INTEGER, BY_INTERVAL, BY_OPERATION, BY_PREFIX, BY_SUBSTRING, type Link, type Route } from './links.ts'
import { Heap, NONE } from './memory/heap.ts'
import { findInterval, noteInterval, overlapping, withInterval, withoutInterval } from './memory/intervals.ts'
import { Needles } from './memory/needles.ts'
import { Symbols } from './memory/symbols.ts'
import { lookUp, valuesOf, withKey, withoutKey } from './memory/table.ts'

// A state is a heap record with these fields.
/** A table of the next states by name or key. Behind a gate of ranges, an index of intervals. */
export const KEYED = 0
/** A table of the next states by operation. */
export const OPERATIONS = 1
/** The list of ids whose routes end here. */
export const ACCEPTS = 2
const PREVIOUS = 3
/** The link that leads here. Only a state behind an interval has `LOW` and `HIGH`, which are floats. */
const KIND = 4
const KEY = 5
export const LOW = 6
export const HIGH = 8

function wordsFor(kind: number): number {
  return kind === BY_INTERVAL ? HIGH + 2 : KEY + 1
}

/** The trie of routes. Adding or removing one touches only the states along it, so nothing is ever rebuilt. */
export class Automaton {
  readonly heap = new Heap()
  readonly symbols = new Symbols(this.heap)
  readonly substrings = new Needles(this.heap, this.symbols)
  readonly prefixes = new Needles(this.heap, this.symbols)
  readonly start = this.heap.allocate(wordsFor(BY_OPERATION))

  /** The state at the end of the route, made if need be. */
  extend(route: Route): number {
    let state = this.start
    for (const link of route) state = this.follow(state, link) || this.create(state, link)
    return state
  }

  /** To be called when what a state accepts has changed. Removes the states that this leaves idle. */
  update(changed: number): void {
    let state = changed
    while (state !== this.start && this.isIdle(state)) {
      const previous = this.heap.words[state + PREVIOUS]
      this.destroy(state, previous)
      state = previous
    }
    this.noteAnswer(state)
  }

  /** Reports each list that is accepted at or after a state, and whether it is one of candidates. */
  acceptsFrom(first: number, report: (list: number, candidates: boolean) => void): void {
    const words = this.heap.words
    const pending = [first]
    const add = (state: number): void => void pending.push(state)
    for (let state = pending.pop(); state !== undefined; state = pending.pop()) {
      const code = words[state + KIND] === BY_OPERATION ? words[state + KEY] : 0
      if (words[state + ACCEPTS] !== NONE) report(words[state + ACCEPTS], code === links.CHECK)
      valuesOf(words, words[state + OPERATIONS]).forEach(add)
      if (code !== links.IN_RANGE && code !== links.PARENT_IN_RANGE) valuesOf(words, words[state + KEYED]).forEach(add)
      else overlapping(this.heap, words[state + KEYED], -Infinity, Infinity, add)
    }
  }

  /**
   * One number can lie in half of all intervals, so the index holds beside each what its state accepts, if that is
   * all there is to the state, and a walk reads those in order instead of visiting the states.
   */
  private noteAnswer(state: number): void {
    const { words, floats } = this.heap
    if (words[state + KIND] !== BY_INTERVAL) return
    const answer = (words[state + KEYED] | words[state + OPERATIONS]) === NONE ? words[state + ACCEPTS] : NONE
    const index = words[words[state + PREVIOUS] + KEYED]
    noteInterval(this.heap, index, floats[(state + LOW) >> 1], floats[(state + HIGH) >> 1], answer)
  }

  private isIdle(state: number): boolean {
    const words = this.heap.words
    return words[state + KEYED] === NONE && words[state + OPERATIONS] === NONE && words[state + ACCEPTS] === NONE
  }

  private follow(state: number, link: Link): number {
    const words = this.heap.words
    switch (link.kind) {
      case BY_OPERATION:
        return lookUp(words, words[state + OPERATIONS], link.key)
      case BY_INTEGER:
        return lookUp(words, words[state + KEYED], link.key)
      case BY_INTERVAL:
        return findInterval(this.heap, words[state + KEYED], link.low, link.high)
      default: {
        const symbol = words[state + KEYED] === NONE ? NONE : this.symbols.find(link.text)
        return symbol === NONE ? NONE : lookUp(words, words[state + KEYED], symbol)
      }
    }
  }

  private create(previous: number, link: Link): number {
    const { heap } = this
    const state = heap.allocate(wordsFor(link.kind))
    const field = previous + (link.kind === BY_OPERATION ? OPERATIONS : KEYED)
    let next: number
    if (link.kind === BY_INTERVAL) {
      heap.floats[(state + LOW) >> 1] = link.low
      heap.floats[(state + HIGH) >> 1] = link.high
      next = withInterval(heap, heap.words[field], link.low, link.high, state)
    } else {
      const key = 'key' in link ? link.key : this.symbols.retain(link.text)
      this.needlesFor(link.kind)?.retain(key)
      heap.words[state + KEY] = key
      next = withKey(heap, heap.words[field], key, state)
    }
    heap.words[field] = next
    heap.words[state + PREVIOUS] = previous
    heap.words[state + KIND] = link.kind
    this.noteAnswer(previous)
    return state
  }

  private destroy(state: number, previous: number): void {
    const { heap } = this
    const kind = heap.words[state + KIND]
    const key = heap.words[state + KEY]
    const field = previous + (kind === BY_OPERATION ? OPERATIONS : KEYED)
    const next =
      kind === BY_INTERVAL
        ? withoutInterval(heap, heap.words[field], heap.floats[(state + LOW) >> 1], heap.floats[(state + HIGH) >> 1])
        : withoutKey(heap, heap.words[field], key)
    heap.words[field] = next
    this.needlesFor(kind)?.release(key)
    if (kind !== BY_OPERATION && kind !== BY_INTEGER && kind !== BY_INTERVAL) this.symbols.release(key)
    heap.release(state, wordsFor(kind))
  }

  private needlesFor(kind: number): Needles | undefined {
    return kind === BY_SUBSTRING ? this.substrings : kind === BY_PREFIX ? this.prefixes : undefined
  }
}
