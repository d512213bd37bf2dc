import fc from 'fast-check'
import { expect, it } from 'vitest'
import { painter } from '../../src/cli/colour.ts'
import { counted, safe, safeJson, safeLines } from '../../src/cli/text.ts'

const hostile = 'a\u001b[2J\u009b1m\u0007\r\nb\u202ec\u007f'

it('makes control characters harmless without moving the text', () => {
  expect(safe(hostile)).toBe('a\ufffd[2J\ufffd1m\ufffd  b\ufffdc\ufffd')
  expect(safeLines(hostile)).toBe('a\ufffd[2J\ufffd1m\ufffd\nb\ufffdc\ufffd')
})

it('prints JSON that holds no control character and reads back as the same value', () => {
  const property = fc.property(fc.string({ unit: 'binary' }), (text) => {
    const json = safeJson({ text: text + hostile })
    expect(json).not.toMatch(/[\p{Cc}\u202e]/u)
    expect(JSON.parse(json).text).toBe(text + hostile)
  })
  fc.assert(property, { seed: 1 })
})

it('counts with grouped thousands and the right noun', () => {
  expect([counted(1, 'peer'), counted(1234567, 'query', 'queries')]).toEqual(['1 peer', '1,234,567 queries'])
})

it.each([
  [true, {}, true],
  [false, {}, false],
  [true, { NO_COLOR: '1' }, false],
  [true, { TERM: 'dumb' }, false],
  [false, { FORCE_COLOR: '1' }, true],
])('on a terminal: %s, with %o, colours: %s', (isTTY, env, coloured) => {
  expect(painter({ isTTY }, env)('red', 'x') !== 'x').toBe(coloured)
})
