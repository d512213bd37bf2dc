// From a question to one holder's candidates, best first, without reading a document.
import type { Question } from '../question.ts'
import { compareRanks, cosine, type Rank, termWeight } from '../ranking.ts'
import { Join, placeOf, termsIn } from '../requirement.ts'
import { wordTerm } from '../terms.ts'
import type { Archive } from './archive.ts'

export interface Candidate extends Rank {
  readonly number: number
}

export interface Scope {
  readonly partitions: ReadonlySet<number>
  /** For each of the question's words. */
  readonly weights: readonly number[]
  readonly after: Rank | undefined
}

export async function rankCandidates(archive: Archive, question: Question, scope: Scope): Promise<Iterable<Candidate>> {
  const { catalogue, index } = archive
  const ranking = question.words.slice(0, scope.weights.length).map(wordTerm)
  const postings = await index.read([...termsIn(question.requirement), ...ranking])
  const lists = new Map([...postings].map(([term, list]) => [term, list.filter((_, at) => at % 2 === 0)]))
  const numbers = new Join(lists, () => [...catalogue.numbers()])
    .select(question.requirement)
    .filter((number) => catalogue.has(number) && scope.partitions.has(catalogue.partitionOf(number)))

  const scores = new Float64Array(numbers.length)
  for (const [word, term] of ranking.entries()) {
    const [list = [], counts = []] = [lists.get(term), postings.get(term)]
    const add = (candidate: number, posting: number): void => {
      if (candidate >= 0 && posting >= 0) scores[candidate] += scope.weights[word] * termWeight(counts[2 * posting + 1])
    }
    if (list.length < numbers.length) for (const [at, number] of list.entries()) add(placeOf(numbers, number), at)
    else for (const [at, number] of numbers.entries()) add(at, placeOf(list, number))
  }
  for (const [at, number] of numbers.entries()) scores[at] = cosine(scores[at], catalogue.normOf(number))
  return inOrder(archive, numbers, scores, scope.after)
}

/** Ids are looked up only for the scores that the reader gets to. */
function* inOrder(
  { catalogue }: Archive,
  numbers: readonly number[],
  scores: Float64Array,
  after: Rank | undefined,
): Generator<Candidate> {
  const order = [...numbers.keys()].filter((at) => !after || scores[at] <= after.score)
  order.sort((a, b) => scores[b] - scores[a])
  for (let next = 0; next < order.length; ) {
    const score = scores[order[next]]
    const tied: Candidate[] = []
    for (; next < order.length && scores[order[next]] === score; next++) {
      const number = numbers[order[next]]
      if (catalogue.has(number)) tied.push({ number, score, edition: catalogue.editionAt(number) })
    }
    yield* tied.filter((candidate) => !after || compareRanks(after, candidate) < 0).sort(compareRanks)
  }
}
