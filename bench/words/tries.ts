// The ways in which Tryfonopoulos et al. choose a set's place in the forest, and reorganise it afterwards.
import { hash32, mix32 } from '../../src/common/hash.ts'
import { Forest, TOP } from './forest.ts'
import type { QuerySet, SetFinder } from './query-set.ts'

/** `rank` puts the words that most documents have near the root, and `irank` the rarest. */
export type WordOrder = 'alphabetical' | 'random' | 'rank' | 'irank'

export interface TrieOptions {
  readonly order: WordOrder
  /** Where to look for the best fit: nowhere, in every trie, or in the trie of the first word. */
  readonly search: 'none' | 'all' | 'first'
  readonly reorganise?: 'retrie' | 'periodic'
}

/** The clustering ratio below which ReTrie moves a set. The paper found this value best. */
const CLUSTERING_THRESHOLD = 0.4
/** ReTrie runs once this share of all sets has been stored below the threshold since it last ran. */
const UNDERCLUSTERED_SHARE = 0.05
/** The paper's period of 10,000 insertions would mean 300 passes over 3,000,000 queries. */
const PERIODIC_PASSES = 3

function sorter(queries: QuerySet, order: WordOrder): (set: number) => number[] {
  const { lexicon, documentFrequency } = queries
  const shuffled = (set: number, word: number): number => mix32(hash32(lexicon.spelling(word), set))
  const compare = {
    alphabetical: (a: number, b: number): number =>
      Number(lexicon.spelling(a) > lexicon.spelling(b)) - Number(lexicon.spelling(a) < lexicon.spelling(b)),
    rank: (a: number, b: number): number => documentFrequency[b] - documentFrequency[a],
    irank: (a: number, b: number): number => documentFrequency[a] - documentFrequency[b],
  }
  if (order === 'random') return (set) => queries.wordsOf(set).sort((a, b) => shuffled(set, a) - shuffled(set, b))
  return (set) => queries.wordsOf(set).sort((a, b) => compare[order](a, b) || a - b)
}

/** Orders the words so that they follow the path that shares most of them. Earlier words win a tie. */
function bestFit(forest: Forest, words: readonly number[], roots: readonly number[]): number[] {
  let best = { node: TOP, path: [] as number[], shared: [] as number[] }
  const search = (parent: number, path: readonly number[]): void => {
    for (const word of parent === TOP ? roots : words) {
      const node = path.includes(word) ? TOP : forest.childOf(parent, word)
      if (node === TOP) continue
      const remainder = forest.hasRemainder(node) ? forest.remainderOf(node) : undefined
      const shared = remainder === undefined ? [] : words.filter((each) => remainder.includes(each))
      const here = [...path, word]
      if (here.length + shared.length > best.path.length + best.shared.length) best = { node, path: here, shared }
      if (remainder === undefined) search(node, here)
    }
  }
  search(TOP, [])
  const { node, path, shared } = best
  if (shared.length > 0) {
    const remainder = forest.remainderOf(node)
    remainder.set([...shared, ...remainder.filter((word) => !shared.includes(word))])
  }
  return [...path, ...shared, ...words.filter((word) => !path.includes(word) && !shared.includes(word))]
}

export function trie(queries: QuerySet, { order, search, reorganise }: TrieOptions): SetFinder {
  const forest = new Forest(queries.sets)
  const sorted = sorter(queries, order)
  const lengths = new Uint8Array(queries.sets)
  const insert = (set: number): void => {
    const words = sorted(set)
    lengths[set] = words.length
    forest.insert(set, search === 'none' ? words : bestFit(forest, words, search === 'all' ? words : [words[0]]))
  }
  const ratio = (set: number): number => forest.depthOf(set) / lengths[set]
  const moveBelow = (threshold: number, count: number): void => {
    for (let set = 0; set < count; set++) {
      if (!forest.isAlone(set) || ratio(set) >= threshold) continue
      forest.remove(set)
      insert(set)
    }
  }
  const period = Math.ceil(queries.sets / PERIODIC_PASSES)
  let underclustered = 0
  for (let count = 1; count <= queries.sets; count++) {
    insert(count - 1)
    if (reorganise === 'periodic' && (count % period === 0 || count === queries.sets)) moveBelow(1, count)
    if (reorganise !== 'retrie' || ratio(count - 1) >= CLUSTERING_THRESHOLD) continue
    if (++underclustered < UNDERCLUSTERED_SHARE * count) continue
    moveBelow(CLUSTERING_THRESHOLD, count)
    underclustered = 0
  }
  return forest.finder(queries.lexicon.limit)
}
