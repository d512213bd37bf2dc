import { Readable } from 'node:stream'
import fc from 'fast-check'
import { expect, it } from 'vitest'
import { readJsonLines } from '../../src/api/json-lines.ts'

const read = (chunks, limit?) => Readable.from(readJsonLines(Readable.from(chunks), limit)).toArray()

it('reads the same values wherever the stream is cut', async () => {
  const texts = fc.array(fc.string({ unit: 'binary' }))
  const property = fc.asyncProperty(texts, fc.integer({ min: 1, max: 20 }), async (values, size) => {
    const bytes = Buffer.from(values.map((text) => JSON.stringify({ text })).join('\r\n\n'))
    const chunks = Array.from({ length: Math.ceil(bytes.length / size) }, (_, i) =>
      bytes.subarray(i * size, (i + 1) * size),
    )
    expect((await read(chunks)).map(({ text }) => text)).toEqual(values)
  })
  await fc.assert(property, { seed: 1 })
})

it('names a line that is malformed or too long', async () => {
  await expect(read([Buffer.from('1\n\n{')])).rejects.toThrow('Line 3 is not JSON')
  await expect(read([Buffer.from('1\n"abc'), Buffer.from('def')], 5)).rejects.toThrow('Line 2 is over 5 bytes')
})
