// Irmak et al.'s clustering: queries with the same rarest word are merged, so that they share one accumulator.
import { buildLists } from './lists.ts'
import type { QuerySet } from './query-set.ts'

export type Clustering = 'none' | 'random' | 'alphabetical' | 'overlap'

export interface Member {
  readonly set: number
  /** Rarest first. */
  readonly words: readonly number[]
}

export interface Superquery {
  /** The members' rarest word, and then one word for each bit of the accumulator. */
  readonly words: readonly number[]
  readonly members: readonly Member[]
}

const MAX_WORDS = 33
/** The paper's greedy search looks at a whole pool, in quadratic time. This looks at the next so many queries. */
const OVERLAP_WINDOW = 64

export function* superqueries(queries: QuerySet, clustering: Clustering): Generator<Superquery> {
  const { uses, limit } = queries.lexicon
  const rarestFirst = (a: number, b: number): number => uses[a] - uses[b] || a - b
  const memberOf = (set: number): Member => ({ set, words: queries.wordsOf(set).sort(rarestFirst) })
  if (clustering === 'none') {
    for (let set = 0; set < queries.sets; set++) {
      const member = memberOf(set)
      yield { words: member.words, members: [member] }
    }
    return
  }
  const rarest = Int32Array.from({ length: queries.sets }, (_, set) => memberOf(set).words[0])
  const { starts, values } = buildLists(limit, (put) => rarest.forEach(put))
  for (let word = 0; word < limit; word++) {
    const pool = Array.from(values.subarray(starts[word], starts[word + 1]), memberOf)
    if (clustering !== 'random') pool.sort((a, b) => compareFromCommonest(a.words, b.words, rarestFirst))
    yield* mergePool(pool, clustering === 'overlap' ? OVERLAP_WINDOW : 1)
  }
}

function compareFromCommonest(
  a: readonly number[],
  b: readonly number[],
  order: (a: number, b: number) => number,
): number {
  for (let i = 1; i <= Math.min(a.length, b.length); i++) {
    const difference = order(a[a.length - i], b[b.length - i])
    if (difference !== 0) return difference
  }
  return a.length - b.length
}

function* mergePool(pool: Member[], window: number): Generator<Superquery> {
  while (pool.length > 0) {
    const words = new Set<number>()
    const members: Member[] = []
    for (let next = pool.length - 1; next >= 0; next = bestOverlap(pool, words, window)) {
      const [member] = pool.splice(next, 1)
      members.push(member)
      for (const word of member.words) words.add(word)
    }
    yield { words: [...words], members }
  }
}

/** Among the pool's last queries that fit, the one that shares most with the result, or -1. */
function bestOverlap(pool: readonly Member[], words: ReadonlySet<number>, window: number): number {
  let best = -1
  let bestRatio = 0
  for (let i = pool.length - 1; i >= Math.max(0, pool.length - window); i--) {
    let common = 0
    for (const word of pool[i].words) if (words.has(word)) common++
    const merged = words.size + pool[i].words.length - common
    if (merged > MAX_WORDS || common / merged <= bestRatio) continue
    best = i
    bestRatio = common / merged
  }
  return best
}
