import { gzipSync } from 'node:zlib'
import { expect, it } from 'vitest'
import { rss, sandbox } from './processes.ts'

const { run, file } = sandbox()
const feed = file('feed.xml', rss('Rust news', 'Zig news', 'Weather'))

it('numbers the queries from 1, those of -q first, and lists the documents that match', async () => {
  const list = file('list.txt', `# languages\r\n\r\n${'//nothing\r\n'.repeat(8)}news\r\n//item[title="Zig news"]\r\n`)
  const { status, lines } = await run([
    'filter',
    '--queries',
    list,
    '-q',
    'rust',
    '-q',
    '/rss[.//item/title="Zig news"]',
    '--json',
    feed,
  ])
  expect(status).toBe(0)
  expect(lines).toEqual([
    { source: feed, record: 1, document: expect.any(String), title: 'Rust news', link: null, matches: [1, 11] },
    { source: feed, record: 2, document: expect.any(String), title: 'Zig news', link: null, matches: [2, 11, 12] },
  ])
})

it('lists every document with --all, and only the totals with --count', async () => {
  const [all, count] = await Promise.all([
    run(['filter', '-q', 'zig', '--all', '--json', '-'], { input: gzipSync(rss('Rust', 'Zig')) }),
    run(['filter', '-q', 'news', '-q', '//item', '--count', '--json', feed, feed]),
  ])
  expect(all.lines.map(({ matches }) => matches)).toEqual([[], [1]])
  expect(count.lines).toEqual([{ documents: 6, matches: 10 }])
})

it('shows people the title and the query, with nothing that steers a terminal', async () => {
  const input = '<g:a xmlns:g="urn:g"><title>Up\u009b2Jdown</title></g:a>'
  const { stdout } = await run(['filter', '-q', '/n:a', '--ns', 'n=urn:g', '--split', 'none', '-'], { input })
  expect(stdout).toMatch(/:1 {2}Up.2Jdown\n {2}query 1: \/n:a\n$/)
  expect(stdout).not.toContain('\u009b')
})

it('names each bad file and its place, does the others, and exits with 1', async () => {
  const bad = file('bad.xml', '<a>\n<b></a>')
  const { status, stderr, lines } = await run(['filter', '-q', 'zig', '--strict', '--json', bad, 'none.xml', feed])
  expect([status, lines.length]).toEqual([1, 1])
  expect(stderr).toMatch(/^error: bad\.xml: line 2, column \d+.*\nerror: none\.xml: .*\n$/)
})

it('names every bad line of a query list, and reads no document', async () => {
  const list = file('bad.txt', '//a[\nrust\n"open\n')
  const { status, stdout, stderr } = await run(['filter', '--queries', list, feed])
  expect([status, stdout]).toEqual([2, ''])
  expect(stderr).toMatch(/bad\.txt, line 1: .*\n {2}\/\/a\[\n {6}\^\n[\s\S]*bad\.txt, line 3: /)
})

it('exits with 2 on a wrong call', async () => {
  const calls = [[feed], ['--queries', '-', '-'], ['-q', 'a', '--split', '[', feed]]
  const results = await Promise.all(calls.map((args) => run(['filter', ...args])))
  expect(results.map(({ status }) => status)).toEqual([2, 2, 2])
  expect(results[0].stderr).toContain('Give a query')
})

it('names a query that costs too much, answers the others, and exits with 1', async () => {
  const heavy = '//b[count(following::b[count(preceding::b) < 0]) > 0]'
  const args = ['filter', '-q', '//b', '-q', heavy, '--limit', 'checkWork=2000', '--json', '-']
  const { status, stderr, lines } = await run(args, { input: `<a>${'<b/>'.repeat(200)}</a>` })
  expect([status, lines[0].matches]).toEqual([1, [1]])
  expect(stderr).toMatch(/record 1: query 2 .*checkWork/)
})
