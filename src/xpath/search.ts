// search(NODES, 'word query'): the bridge to the word language.

import { QueryError } from '../common/errors.ts'
import type { Frequency, Plan } from '../plan/plan.ts'
import { compileWords, type WordQuery } from '../words/query.ts'
import { OWN_TEXT } from './anchors.ts'
import type { StringLiteral, WordSearch } from './ast.ts'
import type { Compiler } from './compiler.ts'
import { WORK } from './limits.ts'
import type { Place } from './places.ts'
import type { Evaluator } from './run.ts'

/** A literal has no escapes, so an offset into it is one into the outer query, shifted past the opening quote. */
export function compileWordsWithin(query: string, literal: StringLiteral): WordQuery {
  try {
    return compileWords(literal.value)
  } catch (error) {
    if (!(error instanceof QueryError)) throw error
    throw new QueryError(error.message, query, literal.start + 1 + error.offset, error.hint)
  }
}

export function compileSearch(compiler: Compiler, { nodes, words }: WordSearch): Evaluator<boolean> {
  return compiler.some(nodes, (run, node) => {
    run.spend(WORK.search + run.document.end[node] - node)
    return words.matchesNodes(run.document, [node], (work) => run.spend(work * WORK.rewrite))
  })
}

/**
 * A plan for each word of which a matching node must have one. They carry no `terms`, because those are the record's
 * words, and a node may lie outside the record or end within a word.
 */
export function searchAnchors(words: WordQuery, place: Place, frequency?: Frequency): Plan[] | undefined {
  // Words are read at elements alone: at the root the selector means the record, where search() reads everything.
  if (place.below || place.source !== OWN_TEXT || place.path.length === 0) return undefined
  const anchors = words.anchors(frequency)
  return anchors?.length ? anchors.map((anchor) => ({ path: place.path, exact: false, anchor })) : undefined
}
