// Where the peers' main threads spend their time, from V8's profiles.
import { readFile } from 'node:fs/promises'
import type { Profiler } from 'node:inspector'
import { join } from 'node:path'
import { sum } from './measure.ts'

/** In microseconds of the monotonic clock, which all processes of a machine share. */
export interface Span {
  readonly from: number
  readonly to: number
}

export function microseconds(): number {
  return Number(process.hrtime.bigint() / 1000n)
}

function partOf({ url, functionName }: Profiler.ProfileNode['callFrame']): string | undefined {
  if (functionName === '(garbage collector)') return 'garbage collection'
  if (/^node:internal\/crypto/.test(url)) return 'signatures and hashes'
  if (/^node:(net|_tls|internal\/(js_stream|stream_base))/.test(url)) return 'sockets and TLS'
  if (/node_modules\/(msgpackr|valibot)\//.test(url)) return 'encoding and validation'
  if (/node_modules\/\w+-level\//.test(url)) return 'src/store'
  if (/node_modules\/sax\//.test(url)) return 'src/xml'
  if (/node_modules\/(@libp2p|@chainsafe|libp2p)\//.test(url)) return 'libp2p'
  return /\/dist\/(src\/(?!common)\w+)\//.exec(url)?.[1]
}

/** A sample counts for the innermost frame that belongs to a known part. */
function countSamples(
  { nodes, samples = [], timeDeltas = [], startTime }: Profiler.Profile,
  span: Span,
  counts: Map<string, number>,
): void {
  const byId = new Map(nodes.map((node) => [node.id, node]))
  const parts = new Map<number, string>()
  const label = (node: Profiler.ProfileNode | undefined, outer: string): void => {
    if (!node || node.callFrame.functionName === '(idle)') return
    const part = partOf(node.callFrame) ?? outer
    parts.set(node.id, part)
    for (const child of node.children ?? []) label(byId.get(child), part)
  }
  label(nodes[0], 'Node itself')
  let time = startTime
  for (const [i, sample] of samples.entries()) {
    time += timeDeltas[i]
    const part = parts.get(sample)
    if (part && time >= span.from && time <= span.to) counts.set(part, (counts.get(part) ?? 0) + 1)
  }
}

export async function printProfile(title: string, dirs: readonly string[], span: Span): Promise<void> {
  const counts = new Map<string, number>()
  for (const dir of dirs)
    countSamples(JSON.parse(await readFile(join(dir, 'profile.cpuprofile'), 'utf8')), span, counts)
  const total = sum([...counts.values()])
  console.log(title)
  for (const [part, count] of [...counts].sort((a, b) => b[1] - a[1])) {
    if (count >= total / 200) console.log(`${((100 * count) / total).toFixed(1).padStart(7)}%  ${part}`)
  }
}
