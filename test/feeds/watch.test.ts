import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { describe, expect, it, onTestFinished } from 'vitest'
import { watchInputs } from '../../src/feeds/watch.ts'
import { rss, serve, story, until } from './support.ts'

function folderWith(files) {
  const folder = mkdtempSync(join(tmpdir(), 'seine-watch-'))
  onTestFinished(() => rmSync(folder, { recursive: true }))
  for (const [name, text] of Object.entries(files)) writeFileSync(join(folder, name), text)
  return folder
}

function watch(inputs, options) {
  const stop = new AbortController()
  const events = watchInputs(inputs, { everyMs: 100, since: Date.now(), signal: stop.signal, ...options })
  onTestFinished(() => {
    stop.abort()
    return events.return()
  })
  const next = async () => {
    const { value } = await events.next()
    return value && (value.record?.title ?? value.warning ?? value.error.code)
  }
  return { next, stop }
}

describe('watching', () => {
  it('gives the new files of a folder, and the new items of its old ones', async () => {
    const folder = folderWith({ 'a.xml': rss([story(1)]), 'z.xml': '{}' })
    const { next, stop } = watch([folder])
    expect(await next()).toBe('NOT_XML')
    writeFileSync(join(folder, 'a.xml'), rss([story(2), story(1, { title: 'Edited' })]))
    expect(await next()).toBe('Story 2')
    mkdirSync(join(folder, 'inner'))
    writeFileSync(join(folder, 'inner', 'b.xml'), '<note><title>Note</title></note>')
    expect(await next()).toBe('Note')
    stop.abort()
    expect(await next()).toBeUndefined()
  })

  it('gives what is there with backfill', async () => {
    expect(await watch([folderWith({ 'a.xml': rss([story(1)]) })], { backfill: true }).next()).toBe('Story 1')
  })

  it('gives a file that was made while the process was still loading', async () => {
    expect(await watch([folderWith({ 'a.xml': rss([story(1)]) })], { since: undefined }).next()).toBe('Story 1')
  })

  it('gives the new items of a URL, and says when it fails and recovers', async () => {
    const answers = [rss([story(1)]), undefined, rss([story(2), story(1)])]
    const server = await serve((_, response) => {
      const body = answers.length > 1 ? answers.shift() : answers[0]
      response.writeHead(body ? 200 : 500).end(body)
    })
    const { next } = watch([server.url])
    expect([await next(), await next(), await next()]).toEqual([
      'A feed is failing. The server answered 500 Internal Server Error.',
      'Story 2',
      'A feed works again.',
    ])
    await until(() => expect(server.requests.length).toBeGreaterThan(3))
  })

  it('refuses standard input and a path that is not there', async () => {
    expect(() => watchInputs(['-'])).toThrow('cannot be watched')
    await expect(watch([join(folderWith({}), 'missing')]).next()).rejects.toThrow('no such file or folder')
  })
})
