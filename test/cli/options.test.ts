import { expect, it } from 'vitest'
import { checkLimits, integer, namespaceOption, parseDuration, parseSize } from '../../src/cli/options.ts'

it('reads durations, where a bare number is seconds', () => {
  expect(['500ms', '60s', '1.5h', '1h30m', '2d', '45', '10 S'].map(parseDuration)).toEqual([
    500, 60_000, 5_400_000, 5_400_000, 172_800_000, 45_000, 10_000,
  ])
})

it.each(['', 'soon', '0s', '-5s', '5x', '1m5', '1.2.3', '400d'])('refuses the duration "%s"', (text) => {
  expect(() => parseDuration(text)).toThrow(/Give a duration/)
})

it('reads sizes with and without a prefix', () => {
  expect(['5000', '64k', '16MB', '1.5GiB'].map(parseSize)).toEqual([5000, 65_536, 2 ** 24, 1.5 * 2 ** 30])
  for (const text of ['', '0', 'big', '1,000', '5x']) expect(() => parseSize(text)).toThrow(/positive number/)
})

it.each(['', '-1', '1.5', '1e3', '0x10', '70000'])('refuses "%s" as a port', (text) => {
  expect(() => integer(0, 65_535)(text)).toThrow('from 0 to 65535')
})

it('binds prefixes to URIs that may hold =, and refuses a second meaning', () => {
  const { parseArg } = namespaceOption()
  const bound = parseArg('b=urn:b', parseArg('a=http://example.org/?x=1', undefined))
  expect(bound).toEqual({ a: 'http://example.org/?x=1', b: 'urn:b' })
  expect(() => parseArg('b=urn:c', bound)).toThrow('already bound')
  expect(() => parseArg('a:b=urn:c', bound)).toThrow('not a prefix')
})

it('names the known limits when given an unknown one', () => {
  expect(() => checkLimits({ dept: 3 }, { depth: 1, width: 2 })).toThrow('choose from depth, width')
})
