// Reads what a caller sent: bounded first, then validated.
import type { IncomingMessage } from 'node:http'
import * as v from 'valibot'
import { SeineError } from '../common/errors.ts'
import { parseJson } from './json-lines.ts'

/** A message quotes what was sent, which may be huge. */
const MAX_MESSAGE_CHARS = 300

function explain(issue: v.BaseIssue<unknown>): string {
  if (issue.type === 'strict_object' && issue.expected === 'never') return 'there is no such field'
  if (issue.type.endsWith('object') && issue.path !== undefined && issue.input === undefined) return 'it is missing'
  return issue.message
}

/** `what` names the value for the caller, such as `The body`. */
export function validate<T>(schema: v.GenericSchema<unknown, T>, value: unknown, what: string): T {
  const result = v.safeParse(schema, value, { abortEarly: true })
  if (result.success) return result.output
  const [issue] = result.issues
  const path = v.getDotPath(issue)
  const message = `${what} is wrong${path === null ? '' : ` at "${path}"`}: ${explain(issue)}`
  throw new SeineError('BAD_REQUEST', `${message.slice(0, MAX_MESSAGE_CHARS).replace(/\.$/, '')}.`)
}

/** The body's chunks. Leaving them early keeps the connection, so that the caller can still be told why. */
export function chunksOf(request: IncomingMessage): AsyncIterable<Uint8Array> {
  return { [Symbol.asyncIterator]: () => request.iterator({ destroyOnReturn: false }) }
}

export async function readJsonBody(request: IncomingMessage, maxBytes: number): Promise<unknown> {
  const chunks: Uint8Array[] = []
  let size = 0
  for await (const chunk of chunksOf(request)) {
    size += chunk.length
    if (size > maxBytes) throw new SeineError('BODY_TOO_LARGE', `The body is over ${maxBytes} bytes; send it in parts.`)
    chunks.push(chunk)
  }
  return size === 0 ? {} : parseJson(Buffer.concat(chunks), 'The body')
}
