import { parseArgs } from 'node:util'
import { runBytes } from './search/bytes.ts'
import { runExact } from './search/exact.ts'
import { runRate, runSpeed } from './search/speed.ts'

const USAGE = `Measures the archive and its searches: npm run bench -- search [RUN] [OPTIONS]

  speed  [--peers 8] [--documents 50000] [--profile]
         On real peers: the time of a search for two words; the default.
  rate   [--peers 8] [--documents 1500] [--subscriptions 100000] [--profile]
         On real peers: publishing with and without the archive, in passes that take turns.
  exact  FILE [--rounds 10]
         On 5 real peers, before and after 2 are killed: searches of DBLP records, beside one central index.
  bytes  [--peers 100]
         In the simulator: the bytes of a search, by its rarest word and the size of the archive.`

const TEXT = { type: 'string' } as const
const FLAG = { type: 'boolean', default: false } as const
const OPTIONS = { peers: TEXT, documents: TEXT, subscriptions: TEXT, rounds: TEXT, profile: FLAG, help: FLAG }

export async function run(args: string[]): Promise<void> {
  const { values, positionals } = parseArgs({ args, options: OPTIONS, allowPositionals: true })
  const number = (name: Exclude<keyof typeof OPTIONS, 'profile' | 'help'>, usual: number): number => {
    const given = values[name] ?? String(usual)
    if (!/^\d+$/.test(given)) throw new Error(`--${name} takes a whole number, not "${given}".`)
    return Number(given)
  }
  const [name = 'speed', file] = values.help ? ['help'] : positionals
  if (name === 'exact' && file !== undefined) return runExact(file, number('rounds', 10))
  if (name === 'bytes') return runBytes(number('peers', 100))
  const cluster = { peers: number('peers', 8), profile: values.profile }
  if (name === 'speed') return runSpeed({ ...cluster, documents: number('documents', 50_000) })
  if (name === 'rate') {
    return runRate({
      ...cluster,
      documents: number('documents', 1500),
      subscriptions: number('subscriptions', 100_000),
    })
  }
  console.log(USAGE)
  if (!values.help) process.exitCode = 2
}
