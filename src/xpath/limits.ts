/** The limits on a query that a user may set. */
export interface QueryLimits {
  /** Characters in one query. */
  readonly queryLength: number
  /** Brackets, parentheses and calls inside one another. */
  readonly queryNesting: number
  /** What one check of one document may do. A unit is about one node visited or a few characters read. */
  readonly checkWork: number
}

export const DEFAULT_QUERY_LIMITS: QueryLimits = Object.freeze({
  // Room for a list of a few hundred alternatives, and small enough to travel with every plan.
  queryLength: 16_384,
  // Queries that people write stay under 10.
  queryNesting: 64,
  // A dozen passes over a 16 MB record, and a few seconds at worst.
  checkWork: 50_000_000,
})

/** Parsing and evaluation recurse, so `queryNesting` counts as at most this, which the default stack holds. */
export const MAX_NESTING = 200

/** Each further operator in a row such as `1+2+3` deepens the tree, so it too must fit the stack. */
export const MAX_CHAINED_OPERATORS = 500

/** Steps that are followed depth first, each a few stack frames. Earlier ones go a set at a time. */
export const MAX_STREAMED_STEPS = 6

/** Repeats multiply a pattern's size, so this bounds the time to compile one before its size is known. */
export const MAX_PATTERN_LENGTH = 1_000

/** Instructions in all the patterns of one query, which a subscription keeps in memory. */
export const MAX_PATTERN_INSTRUCTIONS = 20_000

/** A pattern keeps the DFA states that documents have needed. RE2's own allowance, 8 MB, is too much for each of many. */
export const PATTERN_CACHE_BYTES = 512 * 1024

/** A pattern counts as at least so many instructions, which bounds the patterns, and so the caches, of one query. */
export const LEAST_PATTERN_INSTRUCTIONS = 200

/**
 * A compiled check takes about 2.5 KB, so a million would fill the heap. Those not used while this many others were are
 * dropped, and compiled again when needed, which costs as much as ten checks.
 */
export const KEPT_CHECKS = 150_000

/** Each plan is a write to the network. A query with more alternatives is indexed by what they share. */
export const MAX_PLANS = 64

/** Labels in a plan's path. Deeper steps add no selectivity, so they are left to the check. */
export const MAX_PLAN_LABELS = 64

/** Longer names are indexed as `*`, which keeps state keys short. */
export const MAX_LABEL_LENGTH = 256

/** Unions inside one another multiply the ways to index a query. Planning settles for less after this many. */
export const MAX_PLANNED_BRANCHES = 1_024

/** Digits and white space in long texts that one numeric anchor reads. Only nested elements repeat so many. */
export const MAX_NUMBER_READING = 32_000_000

/** Units of `checkWork`, set so that each takes about as long as visiting a node. */
export const WORK = {
  /** A character that is compared or searched. */
  scan: 1 / 16,
  /** A character that is copied. This also bounds the memory that strings can take. */
  copy: 1 / 4,
  /** A character that is looked at singly, as in splitting words. */
  rewrite: 1,
  /** Fetching a node's string-value. */
  text: 2,
  /** An entry in a hash table, a place in a sort, or a character that is translated. */
  entry: 4,
  /** Starting a pattern match, or adding a character to a translation table. */
  setUp: 20,
  /** Starting a word search in one node. */
  search: 100,
} as const
