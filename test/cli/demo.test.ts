import { readdirSync } from 'node:fs'
import { expect, it } from 'vitest'
import { rss, sandbox } from './processes.ts'

const { folder, run, file } = sandbox()

it('filters the bundled feeds across five peers, and leaves nothing behind', async () => {
  const { status, stderr, lines } = await run(['demo', '--json'])
  expect([status, stderr]).toEqual([0, ''])
  const step = Object.fromEntries(lines.map((line) => [line.event, line]))
  expect(new Set(step.peers.peers.map(({ id }) => id)).size).toBe(5)
  expect(new Set(step.states.states.map(({ holders }) => holders.length))).toEqual(new Set([3]))
  expect(step.published).toMatchObject({ documents: 11, complete: 11, matches: 12 })
  expect(step.trace).toMatchObject({
    title: 'Eclipse brings the highest spring tide of the year',
    notified: ['B', 'C', 'D'],
  })
  // Whichever copies are chosen, the document must leave the publisher, and no one peer can finish it.
  const holders = (wanted) => step.states.states.find(({ state }) => state === wanted).holders
  const [start, ...later] = ['/', '/rss/channel', '/rss/channel/item/category'].map(holders)
  expect(start).not.toContain(step.published.publisher)
  expect(start.filter((name) => later.every((names) => names.includes(name)))).toEqual([])
  expect(step.trace.hops.filter(({ from, to }) => from !== to).length).toBeGreaterThan(1)
  expect(step.inboxes.inboxes.flatMap(({ inbox }) => inbox)).toHaveLength(12)
  expect(readdirSync(folder).filter((name) => name.startsWith('seine-demo'))).toEqual([])
})

it("runs the user's own feed and query, and keeps a title from steering the terminal", async () => {
  const feed = file('mine.xml', rss('Wanted &#x9b;2J', 'Other'))
  const { status, stdout } = await run(['demo', feed, '-q', 'wanted'])
  expect(status).toBe(0)
  expect(stdout).toMatch(/The inboxes now hold\n +B {2}wanted\n +Wanted \S2J\n\n/)
  expect(stdout).not.toContain('\u009b')
})
