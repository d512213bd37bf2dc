import { hasCode, messageOf, QueryError, SeineError } from '../common/errors.ts'
import { caretLines } from './caret.ts'
import { paintError } from './colour.ts'
import { note } from './output.ts'
import { safe, safeLines } from './text.ts'

/** Some input was refused, or the work failed. */
export const EXIT_FAILED = 1
/** A wrong call or a bad query. */
export const EXIT_USAGE = 2

const USAGE_CODES = ['USAGE', 'BAD_QUERY', 'BAD_OPTION', 'BAD_INVITE', 'BAD_URL']

/** A wrong call: the program says so and exits with status 2. */
export function usageError(message: string): SeineError {
  return new SeineError('USAGE', message)
}

export function printError(message: string): void {
  note(`${paintError('red', 'error:')} ${safe(message)}`)
}

/** Says what went wrong and sets the exit status, but lets the work go on. `place` is a file, or a file and line. */
export function reportError(error: unknown, place?: string): void {
  printError(place === undefined ? messageOf(error) : `${place}: ${messageOf(error)}`)
  if (error instanceof QueryError) note(caretLines(error).join('\n'))
  if (process.env.SEINE_DEBUG && error instanceof Error) note(safeLines(error.stack ?? ''))
  const status = USAGE_CODES.some((code) => hasCode(error, code)) ? EXIT_USAGE : EXIT_FAILED
  process.exitCode = Math.max(status, Number(process.exitCode ?? 0))
}
