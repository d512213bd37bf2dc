// Rates, latencies and memory of real peers, on the values workload. Times run from handing a document to the
// publisher's API until its receipt is back, which is after every notification is synced in its inbox.
import { setTimeout as sleep } from 'node:timers/promises'
import { feedWorkload, times } from '../../sim/workload/feeds.ts'
import type { RecordLine } from '../../src/api/routes/documents.ts'
import { type Cluster, type PeerProcess, settle, withCluster } from './cluster.ts'
import { describeAudit, isExact, Ledger } from './ledger.ts'
import { check, collect, deal, nthDocument, quantile, seconds, sum } from './measure.ts'
import { microseconds, printProfile, type Span } from './profile.ts'

export interface SpeedOptions {
  readonly peers: number
  readonly subscriptions: number
  readonly documents: number
  readonly archive: boolean
  readonly profile: boolean
}

const LONE_DOCUMENTS = 50
const PACED_SECONDS = 5
const IDLE_SECONDS = 10
/** Half of the 400 documents a second that eight peers aim for. */
const PACED_RATE = 200

interface Phase extends Span {
  readonly seconds: number
  /** How much a metric grew, over all peers. */
  grew(metric: string): number
}

async function phase(peers: readonly PeerProcess[], work: () => Promise<unknown>): Promise<Phase> {
  const read = (): Promise<Record<string, number>[]> => Promise.all(peers.map((peer) => peer.metrics()))
  const before = await read()
  const from = microseconds()
  await work()
  const to = microseconds()
  const after = await read()
  const grew = (metric: string): number => sum(after.map((sample, i) => sample[metric] - before[i][metric]))
  return { from, to, seconds: (to - from) / 1e6, grew }
}

/** Latencies count from when each document was due, so a stall cannot hide by delaying those behind it. */
async function pacedLatencies(publisher: PeerProcess, documents: RecordLine[], perSecond: number): Promise<number[]> {
  const start = performance.now()
  const due = (index: number): number => start + (1000 * index) / perSecond
  async function* paced(): AsyncGenerator<RecordLine> {
    for (const [index, document] of documents.entries()) {
      if (due(index) > performance.now()) await sleep(due(index) - performance.now())
      yield document
    }
  }
  const latencies: number[] = []
  for await (const _ of publisher.publish(paced())) latencies.push(performance.now() - due(latencies.length))
  return latencies
}

function report(name: string, value: number, unit: string): void {
  console.log(`${name.padEnd(46)}${value.toFixed(value < 100 ? 1 : 0).padStart(9)} ${unit}`)
}

async function measureSubscribing(peers: PeerProcess[], queries: string[], ledger: Ledger): Promise<Phase> {
  const shares = deal(queries, peers.length)
  const subscribing = await phase(peers, () => Promise.all(peers.map((peer, i) => peer.subscribe(shares[i]))))
  for (const [i, peer] of peers.entries()) ledger.subscribed(peer, shares[i])
  report('Subscribing in bulk, at all peers', queries.length / subscribing.seconds, 'a second')
  return subscribing
}

async function measurePublishing(
  peers: PeerProcess[],
  count: number,
  next: (count: number) => RecordLine[],
): Promise<Phase> {
  const [publisher] = peers
  const [first, second] = [next(count), next(count)]
  report(
    'Publishing, first pass',
    count / (await seconds(() => collect(publisher.publish(first)))),
    'documents a second',
  )
  const warm = await phase(peers, () => collect(publisher.publish(second)))
  const rate = count / warm.seconds
  report('Publishing, warm', rate, 'documents a second')
  report('  processor time of all peers', (1000 * warm.grew('process_cpu_seconds_total')) / count, 'ms a document')
  report('  requests between peers', warm.grew('seine_sent_requests_total') / count, 'a document')
  report('  bytes between peers', warm.grew('seine_sent_bytes_total') / count, 'a document')

  const lone: number[] = []
  for (const document of next(LONE_DOCUMENTS))
    lone.push(1000 * (await seconds(() => collect(publisher.publish([document])))))
  report('A lone document, median', quantile(lone, 0.5), 'ms')

  const pace = Math.ceil(Math.min(PACED_RATE, rate / 2))
  const latencies = await pacedLatencies(publisher, next(pace * PACED_SECONDS), pace)
  report(`At ${pace} documents a second, median`, quantile(latencies, 0.5), 'ms')
  report(`At ${pace} documents a second, 99th percentile`, quantile(latencies, 0.99), 'ms')
  return warm
}

async function measureIdling(peers: PeerProcess[]): Promise<void> {
  await sleep(1000 * IDLE_SECONDS)
  const idle = await phase(peers, () => sleep(1000 * IDLE_SECONDS))
  report('An idle peer', (100 * idle.grew('process_cpu_seconds_total')) / idle.seconds / peers.length, '% of a core')
}

async function measure(cluster: Cluster, options: SpeedOptions): Promise<void> {
  const workload = feedWorkload()
  const pool = workload.documents(Math.min(2 * options.documents, 10_000))
  const ledger = new Ledger()
  let made = 0
  const next = (count: number): RecordLine[] => {
    const documents = times(count, () => nthDocument(pool, made++))
    for (const document of documents) ledger.published(document)
    return documents
  }

  const peers = await cluster.grow(options.peers, options.archive ? [] : ['--no-archive'])
  await settle(peers)
  const subscribing = await measureSubscribing(peers, workload.values(options.subscriptions), ledger)
  await settle(peers)
  const publishing = await measurePublishing(peers, options.documents, next)
  const resident = await Promise.all(peers.map(async (peer) => (await peer.metrics()).process_resident_memory_bytes))
  report('Resident memory, median peer', quantile(resident, 0.5) / 2 ** 20, 'MB')
  report('Resident memory, largest peer', Math.max(...resident) / 2 ** 20, 'MB')
  const audit = await ledger.audit(peers)
  check(isExact(audit), `the inboxes agree with a central filter: ${describeAudit(audit)}`)

  // The profiler's own sampling would pass for idle load.
  if (!options.profile) return measureIdling(peers)
  await cluster.stop()
  const dirs = peers.map(({ dir }) => dir)
  await printProfile('Where the time goes in subscribing:', dirs, subscribing)
  await printProfile('Where the time goes in publishing:', dirs, publishing)
}

export async function runSpeed(options: SpeedOptions): Promise<void> {
  console.log(`\n${options.peers} peers, ${options.subscriptions} subscriptions, ${options.documents} documents a pass`)
  await withCluster((cluster) => measure(cluster, options), options.profile)
}
