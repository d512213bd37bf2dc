import fc from 'fast-check'
import { expect, test } from 'vitest'
import { encodedSize, replySize } from '../../../sim/network/encoded-size.ts'
import { encode } from '../../../src/protocol/codec.ts'

const EDGES = [0, 15, 16, 31, 32, 33, 127, 128, 255, 256, 65_535, 65_536]

test('the size of any plain data is the length of its encoding', () => {
  const { value } = fc.letrec((tie) => ({
    value: fc.oneof(
      { maxDepth: 3 },
      fc.constantFrom(null, undefined, true, false),
      fc.integer({ min: -70_000, max: 70_000 }),
      fc.maxSafeInteger(),
      fc.double(),
      fc.string({ unit: 'grapheme', size: 'medium' }),
      fc.string({ size: 'medium' }),
      fc.uint8Array({ size: 'medium' }),
      fc.array(tie('value'), { maxLength: 20 }),
      fc.dictionary(fc.string({ unit: 'grapheme' }), tie('value'), { maxKeys: 20, noNullPrototype: true }),
    ),
  }))
  fc.assert(
    fc.property(value, (data) => encodedSize([data]) === encode([data]).length),
    { seed: 1, numRuns: 500 },
  )
})

test.each(EDGES)('sizes agree where a header grows, at %i', (n) => {
  for (const data of [n, -n, -n - 1, 2 ** 16 * n, 'a'.repeat(n), 'é'.repeat(n), new Uint8Array(n), Array(n).fill(1)]) {
    expect(encodedSize(data)).toBe(encode(data).length)
  }
})

test('a reply with matches has the size of its encoding', () => {
  const ids = fc.array(fc.stringMatching(/^[0-9a-f]{16}$/), { maxLength: 40 })
  const reply = fc.record({
    matches: fc.option(fc.array(fc.tuple(fc.string({ size: 'medium' }), ids), { maxLength: 20 }), { nil: undefined }),
    incomplete: fc.constantFrom(true, undefined),
  })
  fc.assert(
    fc.property(reply, (data) => replySize(data) === encode(data).length),
    { seed: 1 },
  )
})
