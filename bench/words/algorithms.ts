import { counting } from './counting.ts'
import type { QuerySet, SetFinder, WordMatcher } from './query-set.ts'
import { rarestFirst } from './rarest-first.ts'
import type { Clustering } from './superqueries.ts'
import { swin } from './swin.ts'
import { type TrieOptions, trie } from './tries.ts'

type Build = (queries: QuerySet) => WordMatcher

/** A few partitions of a large set, as in the paper, whose accumulators and filters fit the first-level cache. */
const PARTITION_SIZE = 250_000

function from(makeFinder: (queries: QuerySet) => SetFinder): Build {
  return (queries) => queries.matcher(makeFinder(queries))
}

function irmak(bloom: boolean, partitioned: boolean, clustering: Clustering): Build {
  return from((queries) => {
    const partitionSize = partitioned ? Math.min(PARTITION_SIZE, Math.ceil(queries.sets / 2)) : queries.sets
    return rarestFirst(queries, { bloom, partitionSize, clustering })
  })
}

function tryfonopoulos(options: TrieOptions): Build {
  return from((queries) => trie(queries, options))
}

/** The papers' algorithms, by the names that `--only` takes. */
export const BASELINES: Readonly<Record<string, Build>> = {
  counting: from(counting),
  'rarest-first': irmak(false, false, 'none'),
  bloom: irmak(true, false, 'none'),
  partitioned: irmak(true, true, 'none'),
  'cluster-random': irmak(true, true, 'random'),
  'cluster-alphabetical': irmak(true, true, 'alphabetical'),
  'cluster-overlap': irmak(true, true, 'overlap'),
  'brute-force': (queries) => queries.bruteForce(),
  swin: from(swin),
  'prefix-trie': tryfonopoulos({ order: 'alphabetical', search: 'none' }),
  'prefix-trie-rank': tryfonopoulos({ order: 'rank', search: 'none' }),
  'prefix-trie-irank': tryfonopoulos({ order: 'irank', search: 'none' }),
  'best-fit-trie': tryfonopoulos({ order: 'random', search: 'all' }),
  'best-fit-trie-rank': tryfonopoulos({ order: 'rank', search: 'all' }),
  'best-fit-trie-irank': tryfonopoulos({ order: 'irank', search: 'all' }),
  'lcw-trie': tryfonopoulos({ order: 'irank', search: 'first' }),
  retrie: tryfonopoulos({ order: 'random', search: 'all', reorganise: 'retrie' }),
  periodic: tryfonopoulos({ order: 'random', search: 'all', reorganise: 'periodic' }),
}
