import { writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { describe, expect, test } from 'vitest'
import { assetPath } from '../../../sim/files.ts'
import { readScenarioFile } from '../../../sim/scenario/file.ts'
import { PAPER_SETUP, parseSetting, resolveScenario } from '../../../sim/scenario/scenario.ts'
import { checkInputs } from '../../../sim/study/check.ts'
import { estimate, topShare } from '../../../sim/study/statistics.ts'
import { cellsOf } from '../../../sim/study/study.ts'
import { temporaryFolder } from '../../support/folders.ts'

function saved(content) {
  const file = join(temporaryFolder(), 'study.yaml')
  writeFileSync(file, content)
  for (const name of ['mine.txt', 'my.dtd']) writeFileSync(join(dirname(file), name), '')
  return file
}

test('a study runs each variant at each swept value with each seed', () => {
  const file = saved(`
peers: 1k
virtual-nodes: 2
queries: mine.txt
DTD: [news, my.dtd]
seed: 7
seeds: 2
variants:
  usual:
  bare: {shedding: off, peers: 50}
sweep:
  fragment: [0, 2]`)
  const cells = cellsOf(readScenarioFile(file))
  expect(cells.map(({ labels }) => Object.values(labels).join())).toEqual(['usual,0', 'usual,2', 'bare,0', 'bare,2'])
  const paths = { queries: join(dirname(file), 'mine.txt'), dtd: ['news', join(dirname(file), 'my.dtd')] }
  expect(cells[0].scenarios[0]).toMatchObject({ peers: 1000, virtualNodes: 2, fragment: 0, seed: 7, ...paths })
  expect(cells[3].scenarios[1]).toMatchObject({ peers: 50, shedding: false, fragment: 2, seed: 8 })
})

test('JSON saved as UTF-16 with Windows line ends is read too', () => {
  const file = saved(Buffer.from('\ufeff{"peers": 5,\r\n"overlap": true}\r\n', 'utf16le'))
  expect(readScenarioFile(file).base).toMatchObject({ peers: 5, overlap: true })
})

test('a study with a blank name takes that of its file', () => {
  expect(readScenarioFile(saved('name:')).name).toBe('study.yaml')
})

test.each([
  ['docs: 5\nwarmup: 5', 'line 2: A warmup of 5 leaves none'],
  [`docs: ${assetPath('demo', 'feeds')}\nwarmup: 70`, 'line 2: A warmup of 70 leaves none of the 11'],
  ['docs: 5\nsweep:\n  warmup:\n    - 1\n    - 9', 'line 5: A warmup of 9 leaves none'],
  ['peers: 5\nvariants:\n  odd: {root: nothing}', /line 3: .*news.dtd declares no element named nothing/],
])('a setting that is wrong beside another is refused with its line: %j', async (text, message) => {
  const check = async () => checkInputs(cellsOf(readScenarioFile(saved(text))).flatMap(({ scenarios }) => scenarios))
  await expect(check()).rejects.toThrow(message)
})

describe('a bad scenario is refused with its line', () => {
  test.each([
    ['peer: 5', 'There is no setting named "peer". Did you mean "peers"?'],
    ['peers: 0', 'peers cannot be "0". Give a whole number from 1'],
    ['peers: 1.000', 'peers cannot be "1.000"'],
    ['peers:', 'peers cannot be ""'],
    ['loss: 0,05', 'loss cannot be "0,05"'],
    ['churn: soon', 'churn cannot be "soon"'],
    ['shedding: constructor', 'shedding cannot be "constructor"'],
    ['peers: [1, 2]', 'peers takes one value'],
    ['Seed: 2', 'seed is set twice'],
    ['sweep: {copies: [1, 99]}', 'copies cannot be "99"'],
    ['sweep: {copies: []}', 'copies must be a list'],
    ['variants: {a: {overlay: pastry}}', 'overlay cannot be "pastry". Give one of kademlia, chord.'],
    ['plots: [speed]', 'There is no figure named "speed"'],
    ['seeds: many', 'seeds cannot be "many"'],
    ['queries: lots', 'queries cannot be "lots". There is no file or folder'],
    ['sweep: {docs: [1, nowhere]}', 'docs cannot be "nowhere". There is no file or folder'],
    ['dtd: newz', 'dtd cannot be "newz". There is no file or folder'],
    ['split: /a[1]', 'split cannot be "/a[1]". Give auto, none, or a path'],
    ['documentBytes: 2GB', 'documentBytes cannot be "2GB". Give at most 4MB.'],
    ['sweep: {queries: [500, 1,000]}', 'queries cannot be "000". A comma ends a value'],
    ['sweep: {copies: [1, 1]}', 'copies is "1" twice'],
    ['sweep: {virtualNodes: [1], virtual-nodes: [2]}', 'virtualNodes is swept twice'],
    ['sweeps: {copies: [1]}', 'There is no setting named "sweeps". Did you mean "sweep"?'],
    ['---\npeers: 5', 'A file holds one scenario'],
    ['docs: a: b', 'Nested mappings'],
  ])('%s', (line, message) => {
    const file = saved(`# A study\nseed: 1\n${line}\n`)
    expect(() => readScenarioFile(file)).toThrow(`${file}, line 3: ${message}`)
  })
})

test.each([
  ['queries', '1,000,000', 1e6],
  ['queries', '1.1M', 1_100_000],
  ['queries', '2e5', 200_000],
  ['split', '//atom:entry', '//atom:entry'],
  ['loss', '5%', 0.05],
  ['churn', '1h', 3_600_000],
  ['documentBytes', '2kB', 2048],
])('%s may be written %s', (name, text, value) => {
  expect(parseSetting(name, text, '', '.')[name]).toEqual(value)
})

test("the paper's flags bring the rest of its set-up, unless that is set too", () => {
  const traits = { cacheRoutes: false, clustering: false, notifyFrom: 'holder', hotRate: 2, maxBorrowers: 10 }
  expect(resolveScenario({ ...PAPER_SETUP, rate: 20 })).toMatchObject(traits)
  expect(resolveScenario({ ...PAPER_SETUP, cacheRoutes: true }).cacheRoutes).toBe(true)
})

test('a warm-up must leave a document to count', () => {
  expect(() => resolveScenario({ docs: 5, warmup: 5 })).toThrow('leaves none of the 5 documents')
})

test("confidence intervals follow Student's t", () => {
  expect(estimate([4])).toEqual({ mean: 4, margin: undefined })
  expect(estimate([1, 2, 3]).margin).toBeCloseTo(4.303 / Math.sqrt(3))
  // Twenty-one samples with a variance of 1, for which the tables give 2.086.
  expect(estimate([0, ...Array(10).fill([1, -1]).flat()]).margin * Math.sqrt(21)).toBeCloseTo(2.086, 3)
})

test('an even load puts a fifth on the fullest fifth, however many peers there are', () => {
  expect(topShare([3, 3, 3], 0.2)).toBeCloseTo(0.2)
  expect(topShare([6, 1, 1, 1, 1], 0.2)).toBeCloseTo(0.6)
})
