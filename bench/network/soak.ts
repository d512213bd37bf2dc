// Steady publishing, subscribing and unsubscribing: do memory, streams and timers stay flat?
import { setTimeout as sleep } from 'node:timers/promises'
import { feedWorkload, times } from '../../sim/workload/feeds.ts'
import { type Cluster, type PeerProcess, settle, withCluster } from './cluster.ts'
import { check, collect, deal, nthDocument, sum } from './measure.ts'

interface SoakOptions {
  readonly peers: number
  readonly subscriptions: number
  readonly minutes: number
  /** Documents a second, and as many replaced subscriptions. */
  readonly rate: number
}

const SAMPLES = 60
const SAMPLES_A_ROW = 4

/** What a peer keeps is bounded, but the usual bounds take days to reach, and until then filling looks like a leak. */
const SMALL_BOUNDS = ['--max-inbox', '1000', '--max-outbox', '200', '--max-archive-bytes', '1MB', '--log', 'error']
/** For each peer: enough ended subscriptions to fill what holders remember of those. */
const ENDED_FIRST = 4000
/** A signal then collects the garbage, so that a sample of the heap is what is live. */
const COLLECTING = ['--expose-gc', '--import', 'data:text/javascript,process.on("SIGUSR2", () => gc())']

interface Gauge {
  readonly title: string
  readonly metric: string
  readonly unit: number
  /** How far it moves without any leak. */
  readonly slack: number
}

const GAUGES: readonly Gauge[] = [
  { title: 'resident MB', metric: 'process_resident_memory_bytes', unit: 2 ** 20, slack: 20 },
  { title: 'live heap MB', metric: 'nodejs_heap_size_used_bytes', unit: 2 ** 20, slack: 4 },
  { title: 'streams', metric: 'seine_streams', unit: 1, slack: 2 },
  { title: 'timers', metric: 'seine_timers', unit: 1, slack: 3 },
]

type Sample = Record<string, number>[]

async function sample(peers: readonly PeerProcess[]): Promise<Sample> {
  const samples: Sample = []
  for (const peer of peers) {
    peer.signal('SIGUSR2')
    // The first answer may overtake the signal.
    await peer.metrics()
    samples.push(await peer.metrics())
  }
  return samples
}

function printRow(cells: readonly (string | number)[]): void {
  console.log(cells.map((cell) => (typeof cell === 'number' ? cell.toFixed(1) : cell).padStart(14)).join(''))
}

/**
 * The lowest values in the middle and last thirds, of the series where that rose most. In the first third caches are
 * still filling. A leak raises the floor, while the archive's index gathers some 15 MB and writes it out, over and over.
 */
export function steepest(series: readonly (readonly number[])[]): [middle: number, last: number] {
  const thirds = series.map((values): [number, number] => {
    const third = Math.floor(values.length / 3)
    return [Math.min(...values.slice(-2 * third, -third)), Math.min(...values.slice(-third))]
  })
  return thirds.reduce((worst, one) => (one[1] - one[0] > worst[1] - worst[0] ? one : worst))
}

function checkFlat(samples: readonly Sample[]): void {
  for (const { title, metric, unit, slack } of GAUGES) {
    const [middle, last] = steepest(samples[0].map((_, peer) => samples.map((row) => row[peer][metric] / unit)))
    const rise = `${middle.toFixed(1)} in the middle third, ${last.toFixed(1)} in the last`
    check(last <= middle + slack, `lowest ${title}, at the peer where it rose most: ${rise}`)
  }
}

async function subscribeGuests(peer: PeerProcess, party: number, count: number): Promise<string[]> {
  const queries = Array.from({ length: count }, (_, i) => `/item[author="guest ${party} ${i}"]`)
  return (await peer.subscribe(queries)).map(({ subscription }) => subscription)
}

async function soak(cluster: Cluster, { rate, minutes, ...sizes }: SoakOptions): Promise<void> {
  const workload = feedWorkload()
  const pool = workload.documents(1000)
  const peers = await cluster.grow(sizes.peers)
  await settle(peers)
  const shares = deal(workload.values(sizes.subscriptions), peers.length)
  await Promise.all(peers.map((peer, i) => peer.subscribe(shares[i])))
  for (const peer of peers) await peer.unsubscribe(await subscribeGuests(peer, 0, ENDED_FIRST))

  const guests = peers.map((): string[] => [])
  const samples: Sample[] = []
  const start = performance.now()
  const elapsed = (): number => (performance.now() - start) / 1000
  let made = 0
  printRow(['second', ...GAUGES.map(({ title }) => title)])
  for (let round = 1; samples.length < SAMPLES; round++) {
    const pace = sleep(1000)
    const turn = round % peers.length
    await collect(peers[turn].publish(times(rate, () => nthDocument(pool, made++))))
    await peers[turn].unsubscribe(guests[turn])
    guests[turn] = await subscribeGuests(peers[turn], round, rate)
    await pace
    if (elapsed() < (60 * minutes * (samples.length + 1)) / SAMPLES) continue
    const latest = await sample(peers)
    if (samples.push(latest) % SAMPLES_A_ROW !== 0) continue
    const highest = GAUGES.map(({ metric, unit }) => Math.max(...latest.map((values) => values[metric])) / unit)
    printRow([elapsed().toFixed(0), ...highest])
  }
  const cpu = (row: Sample): number => sum(row.map((values) => values.process_cpu_seconds_total))
  const load = (100 * (cpu(samples[SAMPLES - 1]) - cpu(samples[0]))) / ((elapsed() * (SAMPLES - 1)) / SAMPLES)
  console.log(`${made} documents and as many replaced subscriptions; the peers used ${load.toFixed(0)}% of a core`)
  checkFlat(samples)
}

export async function runSoak(options: SoakOptions): Promise<void> {
  const load = `${options.rate} documents and as many replaced subscriptions a second`
  console.log(`\n${options.peers} peers, ${options.subscriptions} subscriptions, ${load}`)
  await withCluster((cluster) => soak(cluster, options), { nodeFlags: COLLECTING, peerFlags: SMALL_BOUNDS })
}
