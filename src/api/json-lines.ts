import { SeineError } from '../common/errors.ts'
import { MAX_LINE_BYTES } from './limits.ts'

const NEWLINE = 0x0a

export function parseJson(bytes: Uint8Array, what: string): unknown {
  try {
    return JSON.parse(UTF8.decode(bytes))
  } catch {
    throw new SeineError('BAD_REQUEST', `${what} is not JSON in UTF-8.`)
  }
}

const UTF8 = new TextDecoder('utf-8', { fatal: true })

const isBlank = (line: Uint8Array): boolean => line.every((byte) => byte <= 0x20)

/** The values of a stream of JSON lines, however it is cut into chunks. Blank lines are skipped. */
export async function* readJsonLines(
  chunks: AsyncIterable<Uint8Array>,
  maxLineBytes = MAX_LINE_BYTES,
): AsyncGenerator<unknown> {
  let parts: Uint8Array[] = []
  let size = 0
  let number = 1
  for await (const chunk of chunks) {
    for (let start = 0; start < chunk.length; ) {
      const end = chunk.indexOf(NEWLINE, start)
      const part = chunk.subarray(start, end === -1 ? chunk.length : end)
      size += part.length
      if (size > maxLineBytes) throw new SeineError('BODY_TOO_LARGE', `Line ${number} is over ${maxLineBytes} bytes.`)
      parts.push(part)
      if (end === -1) break
      const line = parts.length === 1 ? part : Buffer.concat(parts)
      if (!isBlank(line)) yield parseJson(line, `Line ${number}`)
      parts = []
      size = 0
      number++
      start = end + 1
    }
  }
  const last = Buffer.concat(parts)
  if (!isBlank(last)) yield parseJson(last, `Line ${number}`)
}
