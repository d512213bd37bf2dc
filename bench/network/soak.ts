// Steady publishing, subscribing and unsubscribing: do memory, streams and timers stay flat?
import { setTimeout as sleep } from 'node:timers/promises'
import { feedWorkload, times } from '../../sim/workload/feeds.ts'
import { type Cluster, type PeerProcess, settle, withCluster } from './cluster.ts'
import { check, collect, deal, nthDocument, quantile } from './measure.ts'

export interface SoakOptions {
  readonly peers: number
  readonly subscriptions: number
  readonly minutes: number
}

const DOCUMENTS_A_SECOND = 20
const CHANGES_A_SECOND = 20
const SAMPLE_EVERY_SECONDS = 5
const ROWS = 10
/** Garbage collection alone moves memory by about this much. */
const FLAT = 1.2

const GAUGES = [
  { title: 'resident MB', metric: 'process_resident_memory_bytes', unit: 2 ** 20, slack: 0 },
  { title: 'heap MB', metric: 'nodejs_heap_size_used_bytes', unit: 2 ** 20, slack: 5 },
  { title: 'streams', metric: 'seine_streams', unit: 1, slack: 2 },
  { title: 'timers', metric: 'seine_timers', unit: 1, slack: 5 },
]

/** Each gauge at the peer where it is highest. */
async function sample(peers: readonly PeerProcess[]): Promise<number[]> {
  const metrics = await Promise.all(peers.map((peer) => peer.metrics()))
  return GAUGES.map(({ metric, unit }) => Math.max(...metrics.map((values) => values[metric])) / unit)
}

function printRow(cells: readonly (string | number)[]): void {
  console.log(cells.map((cell) => (typeof cell === 'number' ? cell.toFixed(0) : cell).padStart(13)).join(''))
}

/** The first third is left out, since heaps and caches are still filling then. */
function checkFlat(samples: readonly number[][]): void {
  const third = Math.ceil(samples.length / 3)
  for (const [i, { title, slack }] of GAUGES.entries()) {
    const values = samples.map((row) => row[i])
    const [middle, last] = [values.slice(third, 2 * third), values.slice(-third)].map((part) => quantile(part, 0.5))
    check(
      last <= FLAT * middle + slack,
      `${title}: median ${middle.toFixed(0)} in the middle third, ${last.toFixed(0)} in the last`,
    )
  }
}

async function soak(cluster: Cluster, options: SoakOptions): Promise<void> {
  const workload = feedWorkload()
  const pool = workload.documents(1000)
  const peers = await cluster.grow(options.peers)
  await settle(peers)
  const shares = deal(workload.values(options.subscriptions), peers.length)
  await Promise.all(peers.map((peer, i) => peer.subscribe(shares[i])))

  const rounds = Math.round(60 * options.minutes)
  const passing = peers.map((): string[] => [])
  const samples: number[][] = []
  let made = 0
  printRow(['second', ...GAUGES.map(({ title }) => title)])
  for (let round = 1; round <= rounds; round++) {
    const pace = sleep(1000)
    const turn = round % peers.length
    await collect(peers[turn].publish(times(DOCUMENTS_A_SECOND, () => nthDocument(pool, made++))))
    await peers[turn].unsubscribe(passing[turn])
    const queries = Array.from({ length: CHANGES_A_SECOND }, (_, i) => `/item[author="guest ${round} ${i}"]`)
    passing[turn] = (await peers[turn].subscribe(queries)).map(({ subscription }) => subscription)
    await pace
    if (round % SAMPLE_EVERY_SECONDS === 0) samples.push(await sample(peers))
    if (round % Math.ceil(rounds / ROWS) === 0) printRow([round, ...(await sample(peers))])
  }
  checkFlat(samples)
}

export async function runSoak(options: SoakOptions): Promise<void> {
  const load = `${DOCUMENTS_A_SECOND} documents and ${CHANGES_A_SECOND} replaced subscriptions a second`
  console.log(`\n${options.peers} peers, ${options.subscriptions} subscriptions, ${load}`)
  await withCluster((cluster) => soak(cluster, options))
}
