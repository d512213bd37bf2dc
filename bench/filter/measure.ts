import { appendFileSync, readdirSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { Contestant, type Registration, type Timing } from './contestant.ts'
import type { Material } from './sources.ts'
import { LIBXML2, type Workload } from './workloads.ts'

export const SEINE = 'Seine'
export const SAX = 'sax alone'
/** Queries replaced before each document, in the samples with churn. */
export const CHURN = 10

/** Above this many queries the loop takes seconds a document. */
const MAX_LOOPED_QUERIES = 150_000
/** A Java engine reaches its full speed only after several seconds. */
const WARM_UP_SECONDS = { own: 1, external: 6 }
/** A single pass is cut short after the time of this many samples. */
const SAMPLES_PER_PASS = 4
/** Documents are asked for in slices that grow to about this long, so that a slow engine stops on time. */
const SLICE_SECONDS = 0.05
const LINES_PER_WRITE = 100_000

export interface Method {
  /** The commands of the external engines, by name. */
  readonly commands: Readonly<Record<string, string | undefined>>
  readonly clock: keyof Timing
  readonly samples: number
  readonly sampleSeconds: number
  readonly scratch: string
}

/** Rates are documents a second. */
export interface Score {
  readonly registration: Registration
  /** The first pass of a new process, over the first half of the documents. */
  readonly first: number
  /** The first pass over the second half, after warming up on the first. */
  readonly unseen: number
  readonly warm: number[]
}

export interface Result {
  readonly workload: Workload
  readonly generated: boolean
  readonly queries: number
  readonly matchesPerDocument: number
  readonly scores: ReadonlyMap<string, Score>
  /** Seine's rates while queries come and go. */
  readonly churned: number[]
}

function worker(engine: string): string {
  const words = [process.execPath, '--expose-gc', '--import', import.meta.resolve('tsx')]
  words.push(fileURLToPath(new URL('worker.ts', import.meta.url)), engine)
  return words.map((word) => `'${word.replaceAll("'", "'\\''")}'`).join(' ')
}

function commandsFor({ xpath, rival }: Workload, queries: number, { commands }: Method): Map<string, string> {
  const chosen = new Map([
    [SEINE, worker('seine')],
    [SAX, worker('sax')],
  ])
  if (xpath && queries <= MAX_LOOPED_QUERIES) chosen.set(LIBXML2, worker('libxml2'))
  const external = rival && commands[rival[0]]
  if (external) chosen.set(rival[0], external)
  return chosen
}

/** Times one engine, and holds every count that it gives against those of the folder or of the engines before it. */
class Runner {
  private readonly contestant: Contestant
  private readonly counts: number[]
  private readonly method: Method
  private slice = 1
  private next = 0

  constructor(contestant: Contestant, counts: number[], method: Method) {
    this.contestant = contestant
    this.counts = counts
    this.method = method
  }

  async start(documents: number): Promise<Score> {
    const { name } = this.contestant
    const registration = await this.contestant.registration()
    const half = documents >> 1
    const first = await this.pass(0, half)
    await this.rate(0, half, this.method.commands[name] ? WARM_UP_SECONDS.external : WARM_UP_SECONDS.own, Infinity)
    return { registration, first, unseen: await this.pass(half, documents), warm: [] }
  }

  sample(documents: number, churn = 0): Promise<number> {
    return this.rate(0, documents, this.method.sampleSeconds, Infinity, churn)
  }

  private pass(from: number, to: number): Promise<number> {
    this.next = from
    return this.rate(from, to, SAMPLES_PER_PASS * this.method.sampleSeconds, to - from)
  }

  /** Goes round the documents, from where it last stopped, until it has spent the time or done enough of them. */
  private async rate(from: number, to: number, allowed: number, enough: number, churn = 0): Promise<number> {
    const { clock } = this.method
    let documents = 0
    let seconds = 0
    while (seconds < allowed && documents < enough) {
      const start = this.next < to ? this.next : from
      this.next = Math.min(to, start + this.slice)
      const pass = await this.contestant.pass(start, this.next, churn)
      if (this.contestant.name !== SAX) this.check(start, pass.matches)
      if (pass[clock] < SLICE_SECONDS / 2) this.slice = Math.min(to, 2 * this.slice)
      documents += this.next - start
      seconds += pass[clock]
    }
    return documents / seconds
  }

  private check(start: number, matches: number[]): void {
    for (let document = start; document < this.next; document++) {
      const count = matches[document - start]
      this.counts[document] ??= count
      if (count === this.counts[document]) continue
      throw new Error(
        `${this.contestant.name} matched ${count} queries in document ${document}, not ${this.counts[document]}.`,
      )
    }
  }
}

function writeLines(file: string, lines: string[]): void {
  writeFileSync(file, '')
  for (let at = 0; at < lines.length; at += LINES_PER_WRITE) {
    appendFileSync(file, `${lines.slice(at, at + LINES_PER_WRITE).join('\n')}\n`)
  }
}

/** One engine works at a time, and they take turns at the warm samples, so that a slow spell falls on all alike. */
export async function measure(workload: Workload, material: Material, method: Method): Promise<Result> {
  const file = join(method.scratch, 'queries.txt')
  writeLines(file, material.queries)
  const documents = readdirSync(material.documents).length
  const counts = [...(material.matches ?? [])]
  const contestants: Contestant[] = []
  const runners = new Map<string, Runner>()
  const scores = new Map<string, Score>()
  const churned: number[] = []
  try {
    for (const [name, command] of commandsFor(workload, material.queries.length, method)) {
      const contestant = new Contestant(name, command, file, material.documents)
      const runner = new Runner(contestant, counts, method)
      contestants.push(contestant)
      runners.set(name, runner)
      scores.set(name, await runner.start(documents))
    }
    for (let i = 0; i < method.samples; i++) {
      for (const [name, runner] of runners) {
        scores.get(name)?.warm.push(await runner.sample(documents))
        if (name === SEINE) churned.push(await runner.sample(documents, CHURN))
      }
    }
  } finally {
    for (const contestant of contestants) contestant.stop()
  }
  const known = Object.values(counts)
  const matchesPerDocument = known.reduce((sum, count) => sum + count) / known.length
  return {
    workload,
    generated: material.generated,
    queries: material.queries.length,
    matchesPerDocument,
    scores,
    churned,
  }
}
