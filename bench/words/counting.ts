import { Accumulators } from './accumulators.ts'
import { buildLists, totalLength } from './lists.ts'
import type { QuerySet, SetFinder } from './query-set.ts'

/** Irmak et al.'s primitive matcher: count each query's words in the document, then test every count. */
export function counting(queries: QuerySet): SetFinder {
  const lengths = new Uint8Array(queries.sets)
  const lists = buildLists(queries.lexicon.limit, (put) => {
    for (let set = 0; set < queries.sets; set++) {
      const words = queries.wordsOf(set)
      lengths[set] = words.length
      for (const word of words) put(word, set)
    }
  })
  const { starts, values } = lists
  const table = new Accumulators()
  return ({ symbols, count }, found): void => {
    table.reset(totalLength(lists, symbols, count))
    const { slots, created } = table
    for (let i = 0; i < count; i++) {
      for (let at = starts[symbols[i]]; at < starts[symbols[i] + 1]; at++) slots[table.findOrCreate(values[at])]++
    }
    for (let i = 0; i < table.count; i++) {
      if (slots[created[i] + 1] === lengths[slots[created[i]]]) found(slots[created[i]])
    }
  }
}
