import { expect, it } from 'vitest'
import { sandbox } from './processes.ts'

const { run, file } = sandbox()

it.each([
  [['subscrib'], 'Did you mean subscribe?'],
  [['subscribe'], 'Give a query'],
  [['publish', 'x.xml', '--timeout', 'soon'], 'Give a duration'],
  [['publish', 'x.xml', '--backfill'], 'only with --watch'],
  [['peer', '--join', 'nonsense'], 'invite'],
])('exits with 2 and no stack trace for %j', async (args, advice) => {
  const { status, stdout, stderr } = await run(args)
  expect([status, stdout]).toEqual([2, ''])
  expect(stderr).toContain(advice)
  expect(stderr).not.toMatch(/^\s+at /m)
})

it('loads no heavy library before a command needs one', async () => {
  const hooks = 'export function resolve(name, context, next) { process._rawDebug(name); return next(name, context) }'
  const setup = `import { register } from 'node:module'; register('./${file('hooks.mjs', hooks)}', import.meta.url)`
  const { stderr } = await run(['status'], { env: { NODE_OPTIONS: `--import ./${file('setup.mjs', setup)}` } })
  expect(stderr).toMatch(/^commander$[\s\S]*No peer is running/m)
  expect(stderr).not.toMatch(/libp2p|valibot|undici|classic-level|^sax$|pino/m)
})
