// What a record must contain for a query to match, as alternatives. Indexes and plans are both built from this.
import { type Expression, isSingleWord, type Leaf, wordsOf } from './ast.ts'
import { MAX_PRODUCT, MAX_TERMS } from './limits.ts'

/** The word of a term that only asks for its field to exist. */
export const ANY_WORD = ''

/** A word in a field, which may be `ANY_FIELD`. */
export interface Term {
  readonly field: string
  readonly word: string
}

export interface Conjunction {
  /** May be empty, and may repeat a term. */
  readonly terms: readonly Term[]
  /** Having the terms is already a match. */
  readonly exact: boolean
}

export interface NormalForm {
  /** A record that matches has all the terms of at least one. */
  readonly conjunctions: readonly Conjunction[]
  /** Some `OR`s were not multiplied out, so more records reach the check than need to. */
  readonly weakened: boolean
}

const UNKNOWN: Conjunction = { terms: [], exact: false }

/** The disjunctive normal form. A negated leaf requires nothing, and is left to the check. */
export function normalForm(tree: Expression, negated = false): NormalForm {
  if (tree.kind === 'not') return normalForm(tree.operand, !negated)
  if (!('operands' in tree)) return { conjunctions: [negated ? UNKNOWN : conjunctionOf(tree)], weakened: false }
  const parts = tree.operands.map((operand) => normalForm(operand, negated))
  return (tree.kind === 'and') === negated ? sum(parts) : product(parts)
}

function conjunctionOf(leaf: Leaf): Conjunction {
  const words = wordsOf(leaf)
  if (words.length === 0) return { terms: [{ field: leaf.field, word: ANY_WORD }], exact: false }
  const kept = words.length > MAX_TERMS ? words.slice(0, MAX_TERMS) : words
  return { terms: kept.map((word) => ({ field: leaf.field, word })), exact: isSingleWord(leaf) }
}

function sum(parts: readonly NormalForm[]): NormalForm {
  const conjunctions = parts.flatMap((part) => part.conjunctions)
  const weakened = parts.some((part) => part.weakened)
  return { conjunctions: conjunctions.some(({ terms }) => terms.length === 0) ? [UNKNOWN] : conjunctions, weakened }
}

/** Leaving a factor out only lets more records through, so the factors that would make it too large are left out. */
function product(parts: NormalForm[]): NormalForm {
  let conjunctions: readonly Conjunction[] = [{ terms: [], exact: true }]
  let weakened = false
  if (parts.some((part) => part.conjunctions.length !== 1)) {
    parts.sort((a, b) => a.conjunctions.length - b.conjunctions.length)
  }
  for (const part of parts) {
    const fits = conjunctions.length === 1 || conjunctions.length * part.conjunctions.length <= MAX_PRODUCT
    const next: Conjunction[] = []
    for (const left of conjunctions)
      for (const right of fits ? part.conjunctions : [UNKNOWN]) next.push(both(left, right))
    conjunctions = next
    weakened ||= part.weakened || !fits
  }
  return { conjunctions, weakened }
}

function both(left: Conjunction, right: Conjunction): Conjunction {
  const terms = [...left.terms, ...right.terms]
  if (terms.length > MAX_TERMS) return { terms: terms.slice(0, MAX_TERMS), exact: false }
  return { terms, exact: left.exact && right.exact }
}
