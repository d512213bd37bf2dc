import { labelsOf } from '../plan/labels.ts'
import { ANY } from '../plan/plan.ts'
import type { Document } from '../xml/document.ts'
import { stringToNumber } from '../xpath/values.ts'
import type { Automaton } from './automaton.ts'
import { ATTRIBUTE, CHILD, CONTAINS, EQUALS, EQUALS_NUMBER, LAST, POSITION } from './links.ts'
import { NONE } from './memory/heap.ts'
import { createTable, findValue, withKey } from './memory/table.ts'
import { NODES, type NodeSets, SIZE } from './node-sets.ts'

/** A table starts with room for a key a node, up to this: large sets repeat their names. */
const EXPECTED_KEYS = 48
const UNKNOWN = -1

/**
 * Splits a set of nodes by the keys of a gate: a table from each key that some query uses to the nodes that have it.
 * Most groups are never entered, so a value starts as a chain of [node, next] cells, negated, and `setAt` makes the set.
 */
export class Groups {
  private readonly sets: NodeSets
  private readonly automaton: Automaton
  private readonly document: Document
  private readonly any: number
  /** The symbols of each name's two labels. */
  private readonly labels: number[]
  private table = NONE

  constructor(sets: NodeSets, automaton: Automaton, document: Document) {
    this.sets = sets
    this.automaton = automaton
    this.document = document
    this.any = automaton.symbols.find(ANY)
    this.labels = new Array(2 * document.names.length).fill(UNKNOWN)
  }

  of(set: number, gate: number): number {
    return this.sets.heap.words[set + gate] || this.sets.remember(set + gate, this.build(set, gate))
  }

  /** The set that is the value at this address of a table. */
  setAt(address: number): number {
    const { sets } = this
    const words = sets.heap.words
    if (words[address] > 0) return words[address]
    let count = 0
    for (let cell = -words[address]; cell !== NONE; cell = words[cell + 1]) sets.scratch[count++] = words[cell]
    return sets.remember(address, sets.intern(count))
  }

  private build(set: number, gate: number): number {
    const { sets } = this
    if (gate === CHILD) return this.byLabel(sets.childElements(set))
    if (gate === ATTRIBUTE) return this.byLabel(sets.attributes(set))
    const size = sets.heap.words[set + SIZE]
    this.table = createTable(sets.heap, Math.min(size, EXPECTED_KEYS))
    if (gate === POSITION) this.byPosition(set, size)
    else for (let i = size - 1; i >= 0; i--) this.byValue(sets.heap.words[set + NODES + i], gate)
    return this.table
  }

  /** Nodes must be added last first, which leaves each chain in document order. */
  private add(key: number, node: number): void {
    if (key === NONE) return
    const { heap } = this.sets
    const address = findValue(heap.words, this.table, key)
    const next = address === NONE ? NONE : -heap.words[address]
    if (next !== NONE && heap.words[next] === node) return
    const cell = heap.extend(2)
    heap.words[cell] = node
    heap.words[cell + 1] = next
    if (address === NONE) this.table = withKey(heap, this.table, key, -cell)
    else heap.words[address] = -cell
  }

  private byLabel(count: number): number {
    const { sets, labels } = this
    this.table = createTable(sets.heap, Math.min(count + 1, EXPECTED_KEYS))
    for (let i = count - 1; i >= 0; i--) {
      const node = sets.scratch[i]
      const name = this.document.name[node]
      if (labels[2 * name] === UNKNOWN) this.learnLabels(name)
      this.add(labels[2 * name], node)
      this.add(labels[2 * name + 1], node)
    }
    return count === 0 || this.any === NONE ? this.table : withKey(sets.heap, this.table, this.any, sets.intern(count))
  }

  private learnLabels(name: number): void {
    const { symbols } = this.automaton
    const labels = labelsOf(this.document.names[name])
    this.labels[2 * name] = symbols.find(labels[0])
    this.labels[2 * name + 1] = labels.length > 1 ? symbols.find(labels[1]) : NONE
  }

  private byPosition(set: number, size: number): void {
    const { heap, scratch } = this.sets
    const { parent } = this.document
    const siblings = new Map<number, number>()
    for (let i = 0; i < size; i++) {
      const owner = parent[heap.words[set + NODES + i]]
      scratch[i] = (siblings.get(owner) ?? 0) + 1
      siblings.set(owner, scratch[i])
    }
    for (let i = size - 1; i >= 0; i--) {
      const node = heap.words[set + NODES + i]
      this.add(scratch[i], node)
      if (scratch[i] === siblings.get(parent[node])) this.add(LAST, node)
    }
  }

  private byValue(node: number, gate: number): void {
    const { symbols, substrings, prefixes } = this.automaton
    const text = this.document.text(node)
    if (gate === EQUALS) this.add(symbols.find(text), node)
    else if (gate === EQUALS_NUMBER) this.add(symbols.find(String(stringToNumber(text))), node)
    else if (gate === CONTAINS) substrings.search(text, text.length, (needle) => this.add(needle, node))
    else prefixes.search(text, 1, (needle) => this.add(needle, node))
  }
}
