import { Readable } from 'node:stream'
import { buffer } from 'node:stream/consumers'
import { expect, it } from 'vitest'
import { peek } from '../../src/common/bytes.ts'

const streamOf = (...chunks) => Readable.from(chunks.map((chunk) => Buffer.from(chunk)))

it('peeks across chunks, and still gives every byte', async () => {
  const { head, whole } = await peek(streamOf('a', 'bc', 'd'), 2)
  expect([String(head), String(await buffer(whole))]).toEqual(['abc', 'abcd'])
})

it('closes the source when the reader stops at the head', async () => {
  const source = streamOf('ab', 'c', 'd')
  for await (const _ of (await peek(source, 2)).whole) break
  expect(source.destroyed).toBe(true)
})
