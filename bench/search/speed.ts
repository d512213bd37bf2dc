// What the archive costs a publisher, and how long a search takes, on real peers with feed items of about 2 KB.
import { feedWorkload, times } from '../../sim/workload/feeds.ts'
import type { RecordLine } from '../../src/api/routes/documents.ts'
import type { Receipt } from '../../src/api/shapes.ts'
import { pick, seededRandom } from '../../src/common/random.ts'
import { type PeerProcess, settle, withCluster } from '../network/cluster.ts'
import { check, deal, quantile, seconds, sum } from '../network/measure.ts'
import { microseconds, printProfile } from '../network/profile.ts'
import { search } from './exact.ts'

export interface SpeedOptions {
  readonly peers: number
  readonly documents: number
  readonly profile: boolean
}

interface Pass {
  readonly seconds: number
  readonly cpuSeconds: number
}

/** Passes with and without the archive take turns, so that a machine's changing load falls on both. */
const PAIRS = 4
const SEARCHES = 200
const CPU = 'process_cpu_seconds_total'

function report(name: string, value: number, unit: string): void {
  console.log(`${name.padEnd(52)}${value.toFixed(value < 10 ? 2 : 0).padStart(9)} ${unit}`)
}

async function total(peers: PeerProcess[], metric: string): Promise<number> {
  return sum(await Promise.all(peers.map(async (peer) => (await peer.metrics())[metric])))
}

async function publish(peers: PeerProcess[], upload: RecordLine[], archive: boolean): Promise<Pass> {
  const before = await total(peers, CPU)
  const query = { archive, timeoutMs: 600_000 }
  const took = await seconds(async () => {
    for await (const receipt of peers[0].client.lines<Receipt>('POST', '/v1/records', { upload, query })) {
      if (receipt.status !== 'complete') throw new Error(`A document was not completed: ${JSON.stringify(receipt)}`)
    }
  })
  return { seconds: took, cpuSeconds: (await total(peers, CPU)) - before }
}

function reportRates(without: Pass[], archived: Pass[], documents: number): void {
  const [slow, fast] = [archived, without].map((passes) => documents / sum(passes.map((pass) => pass.seconds)))
  for (const [name, rate, passes] of [['without', fast, without] as const, ['with', slow, archived] as const]) {
    report(`Publishing ${name} the archive`, rate, 'documents a second')
    report(
      '  processor time of all peers',
      (1000 * sum(passes.map((pass) => pass.cpuSeconds))) / documents,
      'ms a document',
    )
  }
  check(
    slow >= fast / 2,
    `with the archive, publishing keeps ${((100 * slow) / fast).toFixed(0)}% of its rate, and needs 50%`,
  )
}

async function measureSearches(name: string, peers: PeerProcess[], queries: string[]): Promise<void> {
  const latencies: number[] = []
  const before = await total(peers, CPU)
  for (const [index, query] of queries.entries()) {
    const start = performance.now()
    const { hits, partial } = await search(peers[index % peers.length], query)
    latencies.push(performance.now() - start)
    if (partial || hits.length === 0) throw new Error(`The search for "${query}" has missed a document.`)
  }
  const median = quantile(latencies, 0.5)
  check(median < 200, `${name}: the median is ${median.toFixed(0)} ms, and may be 200`)
  report('  99th percentile', quantile(latencies, 0.99), 'ms')
  report('  processor time of all peers', (1000 * ((await total(peers, CPU)) - before)) / queries.length, 'ms a search')
}

/** Two words of one document, so that each search has a result; and two of the ten commonest, the worst case. */
function twoWordQueries(texts: readonly string[]): { usual: string[]; commonest: string[] } {
  const random = seededRandom(1)
  const wordsOf = (text: string): string[] => /<description>(.*)</.exec(text)?.[1].split(' ') ?? []
  const counts = new Map<string, number>()
  for (const word of texts.slice(0, 200).flatMap(wordsOf)) counts.set(word, (counts.get(word) ?? 0) + 1)
  const top = [...counts]
    .sort(([, a], [, b]) => b - a)
    .map(([word]) => word)
    .slice(0, 10)
  const two = (words: string[]): string => times(2, () => pick(random, words)).join(' ')
  return {
    usual: times(SEARCHES, () => two(wordsOf(pick(random, texts)))),
    commonest: times(SEARCHES / 4, () => two(top)),
  }
}

function linesOf(texts: readonly string[]): RecordLine[] {
  return texts.map((xml, at) => ({ source: 'bench', record: at + 1, xml }))
}

/** The work returns the moment from which a profile should count. */
async function withPeers(options: SpeedOptions, work: (peers: PeerProcess[]) => Promise<number>): Promise<void> {
  await withCluster(
    async (cluster) => {
      const peers = await cluster.grow(options.peers)
      await settle(peers)
      const span = { from: await work(peers), to: microseconds() }
      report(
        'Resident memory, mean',
        (await total(peers, 'process_resident_memory_bytes')) / peers.length / 2 ** 20,
        'MB',
      )
      if (!options.profile) return
      await cluster.stop()
      await printProfile(
        'Where the time goes:',
        peers.map(({ dir }) => dir),
        span,
      )
    },
    { profiled: options.profile },
  )
}

export async function runSpeed(options: SpeedOptions): Promise<void> {
  const texts = feedWorkload().documents(options.documents)
  const { usual, commonest } = twoWordQueries(texts)
  console.log(`\n${options.peers} peers, ${options.documents} documents`)
  await withPeers(options, async (peers) => {
    await publish(peers, linesOf(texts), true)
    const from = microseconds()
    await measureSearches('a search for two words of a document', peers, usual)
    await measureSearches('a search for two of the commonest words', peers, commonest)
    return from
  })
}

export async function runRate(options: SpeedOptions & { readonly subscriptions: number }): Promise<void> {
  const { documents, subscriptions } = options
  const workload = feedWorkload()
  const lines = linesOf(workload.documents(2 * (PAIRS + 1) * documents))
  console.log(`\n${options.peers} peers, ${subscriptions} subscriptions, ${documents} documents a pass`)
  await withPeers(options, async (peers) => {
    const shares = deal(workload.values(subscriptions), peers.length)
    await Promise.all(peers.map((peer, at) => peer.subscribe(shares[at])))
    await settle(peers)
    const [without, archived]: Pass[][] = [[], []]
    const from = microseconds()
    while (lines.length > 0) {
      without.push(await publish(peers, lines.splice(0, documents), false))
      archived.push(await publish(peers, lines.splice(0, documents), true))
    }
    // The first pair warms the peers up.
    reportRates(without.slice(1), archived.slice(1), PAIRS * documents)
    return from
  })
}
