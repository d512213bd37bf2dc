import { once } from 'node:events'
import { mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs'
import { createServer } from 'node:http'
import { tmpdir } from 'node:os'
import { dirname, join } from 'node:path'
import { Readable } from 'node:stream'
import { gzipSync } from 'node:zlib'
import { expect, it, onTestFinished } from 'vitest'
import { readInputs } from '../../src/feeds/inputs.ts'

const feed = (title) => `<rss><channel><item><title>${title}</title><link>a</link></item></channel></rss>`

function folderWith(files) {
  const folder = mkdtempSync(join(tmpdir(), 'seine-inputs-'))
  onTestFinished(() => rmSync(folder, { recursive: true }))
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true })
    writeFileSync(join(folder, name), content)
  }
  return folder
}

async function eventsOf(inputs, root = '', options = {}) {
  const events = []
  for await (const { source, record, warning, error } of readInputs(inputs, options)) {
    events.push(
      `${source.replace(root, '')}: ${record ? `${record.title} ${record.link}` : (warning ?? error.message)}`,
    )
  }
  return events
}

it('walks a folder in order, past hidden files, other formats and a link back to itself', async () => {
  const folder = folderWith({ 'b.rss': feed('b'), 'a/feed': gzipSync(feed('a')), '.git/c.xml': feed('c'), 'x.dtd': '' })
  symlinkSync(folder, join(folder, 'loop'))
  expect(await eventsOf([folder], folder)).toEqual(['/a/feed: a a', '/b.rss: b a'])
})

it('names each bad input and still reads the others', async () => {
  const damaged = gzipSync(feed('x')).fill(0xff, 10, 20)
  const folder = folderWith({ 'bad.xml': '<a></b>', 'bad.gz': damaged, 'ok.xml': feed('Q&A'), 'none/a.md': '' })
  const inputs = ['missing', 'bad.xml', 'bad.gz', 'none', 'ok.xml'].map((name) => join(folder, name))
  expect(await eventsOf(inputs, folder)).toEqual([
    '/missing: no such file or folder',
    '/bad.xml: line 1, column 7: expected </a>, but found </b>',
    expect.stringContaining('/bad.gz: the gzip data is damaged'),
    '/none: the folder holds no XML files',
    '/ok.xml: Q&A a',
    '/ok.xml: line 1: a bare &',
  ])
})

it('gives the complete records of a gzip stream that is cut off', async () => {
  const stdin = Readable.from([gzipSync(feed('a'), { level: 0 }).subarray(0, -20)])
  expect(await eventsOf(['-'], '', { stdin })).toEqual(['-: a a', expect.stringContaining('cut off')])
})

it('reads a URL in its HTTP charset, and resolves links against it', async () => {
  const server = createServer((_, response) => {
    response.setHeader('content-type', 'text/xml; charset=koi8-r').end(Buffer.from(feed('\xf1'), 'latin1'))
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  onTestFinished(() => server.close().closeAllConnections())
  const site = `http://127.0.0.1:${server.address().port}`
  expect(await eventsOf([`${site}/feed`], site)).toEqual([`/feed: Я ${site}/a`])
})

it('refuses a bad option before it reads anything', async () => {
  await expect(eventsOf(['missing'], '', { split: 'item' })).rejects.toMatchObject({ code: 'BAD_OPTION' })
})
