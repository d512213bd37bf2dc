import { labelsOf } from '../plan/labels.ts'
import { ANY } from '../plan/plan.ts'
import type { Document } from '../xml/document.ts'
import type { Automaton } from './automaton.ts'
import { CHILD } from './links.ts'
import { NONE } from './memory/heap.ts'
import { MARK } from './memory/symbols.ts'
import type { NodeSets } from './node-sets.ts'

/**
 * Splits the children or attributes of a set by label. The labels that both the document and the automaton have are
 * numbered from 1, and a symbol's mark holds its number, so following an edge takes two reads and no search.
 * A row is [0, the group of each label…, how many groups there are].
 */
export class LabelGroups {
  /** The symbol of each number. */
  readonly symbols: number[] = [NONE]
  private readonly sets: NodeSets
  private readonly automaton: Automaton
  private readonly names: Int32Array
  private readonly any: number
  /** The numbers of each name's two labels, or 0. */
  private readonly numbers: number[] = []

  /** Call `unmark` when the document is done. */
  constructor(sets: NodeSets, automaton: Automaton, document: Document) {
    this.sets = sets
    this.automaton = automaton
    this.names = document.name
    this.any = this.number(ANY)
    for (const name of document.names) {
      const labels = labelsOf(name)
      this.numbers.push(this.number(labels[0]), labels.length > 1 ? this.number(labels[1]) : 0)
    }
  }

  unmark(): void {
    for (const symbol of this.symbols) this.automaton.heap.words[symbol + MARK] = 0
  }

  /** Makes the row of `CHILD` or `ATTRIBUTE`. */
  build(set: number, gate: number): number {
    const { sets, names, numbers } = this
    const { scratch } = sets
    const count = gate === CHILD ? sets.childElements(set) : sets.attributes(set)
    const all = this.any === 0 ? 0 : sets.intern(count)
    const width = this.symbols.length
    const firstCell = (width + 2) & ~1
    const row = sets.heap.extend(firstCell + 4 * count)
    const words = sets.heap.words
    for (let at = row; at < row + width; at++) words[at] = 0
    words[row + this.any] = all
    let groups = 1
    // Last first, which leaves each chain in document order.
    for (let i = count - 1, cell = row + firstCell; i >= 0; i--) {
      for (let at = 2 * names[scratch[i]], last = at + 1; at <= last; at++) {
        if (numbers[at] === 0) continue
        const next = 0 - words[row + numbers[at]]
        groups += (next - 1) >>> 31
        words[cell] = scratch[i]
        words[cell + 1] = next
        words[row + numbers[at]] = -cell
        cell += 2
      }
    }
    words[row + width] = count === 0 ? 0 : groups
    return sets.remember(set + gate, row)
  }

  private number(label: string): number {
    const symbol = this.automaton.symbols.find(label)
    if (symbol === NONE) return 0
    const words = this.automaton.heap.words
    words[symbol + MARK] ||= this.symbols.push(symbol) - 1
    return words[symbol + MARK]
  }
}
