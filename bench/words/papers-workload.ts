// Research papers of 7,000 words, and queries built from units as Tryfonopoulos et al. (2009) build theirs: authors,
// technical terms with proximity, their keywords, and nouns. About 1% of the queries match a paper, as in theirs.

import { between, times } from '../../sim/workload/feeds.ts'
import { pick, type Random, seededRandom } from '../../src/common/random.ts'

const VOCABULARY = 30_000
const AUTHORS = 20_000
const TERMS = 20_000
/** Technical terms and nouns are neither the commonest words nor the rarest. */
const STOP_WORDS = 100
const NOUNS = 8000
/** The share of a text's places that start a technical term. */
const TERM_SHARE = 0.03
const LENGTHS = { title: 10, abstract: 150, body: 6840 }
/** How likely a query is to say something of each field. */
const FIELD_CHANCES = { author: 0.15, title: 0.2, abstract: 0.3, body: 0.8 }

export interface PapersWorkload {
  documents(count: number): string[]
  queries(count: number): Iterable<string>
}

/** A rank from `low` up to `high`, by Zipf's law with an exponent a little over 1, as in English. */
function zipf(random: Random, low: number, high: number): number {
  const [from, to] = [(low + 1) ** -0.2, (high + 1) ** -0.2]
  return Math.floor((from + random() * (to - from)) ** -5) - 1
}

const wordAt = (rank: number): string => `w${rank.toString(36)}`
const author = (random: Random): string => `a${zipf(random, 10, AUTHORS).toString(36)}`
const noun = (random: Random): string => wordAt(zipf(random, STOP_WORDS, NOUNS))

function makePaper(random: Random, terms: readonly string[][]): string {
  const fields = Object.entries(LENGTHS).map(([name, length]) => {
    const words: string[] = []
    while (words.length < length) {
      if (random() < TERM_SHARE) words.push(...terms[zipf(random, 10, TERMS)])
      else words.push(wordAt(zipf(random, 0, VOCABULARY)))
    }
    return `<${name}>${words.join(' ')}</${name}>`
  })
  const authors = times(between(random, 1, 4), () => `<author>${author(random)}</author>`)
  return `<paper>${authors.join('')}${fields.join('')}</paper>`
}

function makeUnit(random: Random, terms: readonly string[][], proximity: boolean): string {
  if (proximity) return pick(random, terms).join(` BEFORE[0,${between(random, 0, 3)}] `)
  return random() < 0.5 ? pick(random, pick(random, terms)) : wordAt(between(random, STOP_WORDS, NOUNS))
}

function makeQuery(random: Random, terms: readonly string[][]): string {
  const clauses: string[] = []
  for (const [field, chance] of Object.entries(FIELD_CHANCES)) {
    if (random() >= chance) continue
    const unit = (): string => (field === 'author' ? author(random) : makeUnit(random, terms, random() < 0.5))
    clauses.push(`${field}:(${times(field === 'body' ? between(random, 2, 3) : 1, unit).join(' ')})`)
  }
  return clauses.length > 0 ? clauses.join(' ') : makeQuery(random, terms)
}

export function papersWorkload(seed: number): PapersWorkload {
  const termRandom = seededRandom(seed * 4)
  const terms = times(TERMS, () => times(between(termRandom, 2, 3), () => noun(termRandom)))
  return {
    documents(count: number): string[] {
      const random = seededRandom(seed * 4 + 1)
      return times(count, () => makePaper(random, terms))
    },
    *queries(count: number): Iterable<string> {
      const random = seededRandom(seed * 4 + 2)
      for (let i = 0; i < count; i++) yield makeQuery(random, terms)
    },
  }
}
