// Results go to standard output, in batches. Progress, warnings and errors go to standard error.
import { once } from 'node:events'
import { paintError } from './colour.ts'
import { OUTPUT_CHUNK_CHARS } from './limits.ts'
import { safe, safeJson } from './text.ts'

let pending = ''
let statusShown = false

function clearStatus(): void {
  if (statusShown) process.stderr.write('\r\u001b[2K')
  statusShown = false
}

export function flush(): void {
  if (pending === '') return
  if (process.stdout.isTTY) clearStatus()
  process.stdout.write(pending)
  pending = ''
}

/** Prints one line as it is. Pass any text from outside through `safe` first. */
export function print(line = ''): void {
  if (pending === '') setImmediate(flush)
  pending += `${line}\n`
  if (pending.length >= OUTPUT_CHUNK_CHARS) flush()
}

export function printJson(value: unknown): void {
  print(safeJson(value))
}

/** Prints a result as JSON under `--json`, and else as `describe` words it for people. */
export function printResult<T>(options: { json?: boolean }, value: T, describe: (value: T) => string): void {
  print(options.json ? safeJson(value) : describe(value))
}

/** Waits while the reader of standard output is behind, so that a long listing does not pile up in memory. */
export async function drained(): Promise<void> {
  if (process.stdout.writableNeedDrain) await once(process.stdout, 'drain')
}

/** Writes a line to standard error as it is, after the results so far. */
export function note(line: string): void {
  flush()
  clearStatus()
  process.stderr.write(`${line}\n`)
}

export function warn(message: string): void {
  note(`${paintError('yellow', 'warning:')} ${safe(message)}`)
}

/** Draws a line on a terminal's standard error that the next output replaces. Empty text removes it. */
export function showStatus(text: string): void {
  clearStatus()
  if (text === '' || !process.stderr.isTTY || process.env.TERM === 'dumb') return
  process.stderr.write(paintError('dim', safe(text).slice(0, (process.stderr.columns || 80) - 1)))
  statusShown = true
}

/** Ends the process once its output is written. A stopped libp2p node leaves timers that would hold it for 2 seconds. */
export function exitWhenWritten(): void {
  flush()
  process.stdout.write('', () => process.stderr.write('', () => process.exit()))
}
