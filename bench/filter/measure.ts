import { appendFileSync, readdirSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { Contestant, type Registration, type Timing } from './contestant.ts'
import { OWN_WARM_UP, RIVAL_WARM_UP, Runner } from './runner.ts'
import type { Material } from './sources.ts'
import { LIBXML2, type Workload } from './workloads.ts'

export const SEINE = 'Seine'
export const SAX = 'sax alone'
/** Queries replaced before each document, in the samples with churn. */
export const CHURN = 10

/** Above this many queries the loop takes seconds a document. */
const MAX_LOOPED_QUERIES = 150_000
/** What is only shown beside the ratios gets this share of a sample's time. */
const BRIEF = 0.2
/** A single pass is cut short after the time of this many samples. */
const SAMPLES_PER_PASS = 3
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

function writeLines(file: string, lines: string[]): void {
  writeFileSync(file, '')
  for (let at = 0; at < lines.length; at += LINES_PER_WRITE) {
    appendFileSync(file, `${lines.slice(at, at + LINES_PER_WRITE).join('\n')}\n`)
  }
}

async function start(
  contestant: Contestant,
  runner: Runner,
  documents: number,
  seconds: number,
  isExternal: boolean,
): Promise<Score> {
  const registration = await contestant.registration()
  const half = documents >> 1
  const first = await runner.pass(0, half, SAMPLES_PER_PASS * seconds)
  await runner.warmUp(half, isExternal ? RIVAL_WARM_UP : OWN_WARM_UP)
  return { registration, first, unseen: await runner.pass(half, documents, SAMPLES_PER_PASS * seconds), warm: [] }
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
  const secondsFor = (name: string): number =>
    method.sampleSeconds * (name === SEINE || name === workload.rival?.[0] ? 1 : BRIEF)
  try {
    for (const [name, command] of commandsFor(workload, material.queries.length, method)) {
      const contestant = new Contestant(name, command, file, material.documents, workload.name)
      const runner = new Runner(contestant, method.clock, name === SAX ? undefined : counts)
      contestants.push(contestant)
      runners.set(name, runner)
      scores.set(name, await start(contestant, runner, documents, secondsFor(name), name in method.commands))
    }
    for (let i = 0; i < method.samples; i++) {
      for (const [name, runner] of runners) {
        scores.get(name)?.warm.push(await runner.sample(documents, secondsFor(name)))
        if (name === SEINE) churned.push(await runner.sample(documents, BRIEF * method.sampleSeconds, CHURN))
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
