import { pick, seededRandom } from '../../src/common/random.ts'
import { buildLists } from './lists.ts'
import type { QuerySet, SetFinder } from './query-set.ts'

/** Tryfonopoulos et al.'s single word index: each set is listed, with its words, under one of them at random. */
export function swin(queries: QuerySet): SetFinder {
  const { starts, values } = buildLists(queries.lexicon.limit, (put) => {
    const random = seededRandom(1)
    for (let set = 0; set < queries.sets; set++) {
      const words = queries.wordsOf(set)
      const key = pick(random, words)
      put(key, set)
      put(key, words.length - 1)
      for (const word of words) if (word !== key) put(key, word)
    }
  })
  return ({ symbols, count, flags }, found): void => {
    for (let i = 0; i < count; i++) {
      for (let entry = starts[symbols[i]]; entry < starts[symbols[i] + 1]; ) {
        const end = entry + 2 + values[entry + 1]
        let at = entry + 2
        while (at < end && flags[values[at]] !== 0) at++
        if (at === end) found(values[entry])
        entry = end
      }
    }
  }
}
