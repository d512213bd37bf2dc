// The cosine of tf-idf vectors, in the form that Salton and Buckley's notation calls lnc.ltc. Only the query's side has
// the idf, so a document's norm is known when it is indexed, and does not change as the archive grows.

/** Sums differ in their last bits with their order, so scores are rounded, and equal ones fall back on the id. */
const SCORE_STEPS = 1e9

export interface Rank {
  readonly score: number
  readonly edition: string
}

export function termWeight(occurrences: number): number {
  return occurrences === 1 ? 1 : 1 + Math.log(occurrences)
}

/** The query's unit vector. The 1 keeps a word that every document has from counting for nothing. */
export function queryWeights(documents: number, frequencies: readonly number[]): number[] {
  const idfs = frequencies.map((frequency) => (frequency === 0 ? 0 : Math.log(1 + documents / frequency)))
  const length = Math.sqrt(idfs.reduce((sum, idf) => sum + idf * idf, 0))
  return idfs.map((idf) => (length === 0 ? 0 : Math.min(1, idf / length)))
}

export function cosine(product: number, norm: number): number {
  return product === 0 ? 0 : Math.min(1, Math.round((product / norm) * SCORE_STEPS) / SCORE_STEPS)
}

/** Best first. */
export function compareRanks(a: Rank, b: Rank): number {
  return b.score - a.score || (a.edition < b.edition ? -1 : Number(a.edition > b.edition))
}
