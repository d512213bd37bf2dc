import { once } from 'node:events'
import { createServer } from 'node:http'
import { onTestFinished, vi } from 'vitest'

/** A server on loopback that lives as long as the test, and notes each request. */
export async function serve(handle) {
  const requests = []
  const server = createServer((request, response) => {
    requests.push({ url: request.url, headers: request.headers })
    handle(request, response)
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  const close = () => {
    server.closeAllConnections()
    server.close()
  }
  onTestFinished(close)
  return { url: `http://127.0.0.1:${server.address().port}`, requests, close }
}

/** An RSS feed of items such as `{title: 'A', guid: '1'}`. */
export function rss(items) {
  const xml = (item) => Object.entries(item).map(([name, value]) => (value ? `<${name}>${value}</${name}>` : ''))
  const body = items.map((item) => `<item>${xml(item).join('')}</item>`).join('\n')
  return `<rss version="2.0"><channel><title>News</title>${body}</channel></rss>`
}

export const story = (n, changes = {}) => ({
  guid: `id-${n}`,
  title: `Story ${n}`,
  link: `https://example.org/${n}`,
  pubDate: new Date(Date.UTC(2026, 0, 1, n)).toUTCString(),
  description: `What happened in ${n}`,
  ...changes,
})

export const until = (check) => vi.waitFor(check, { timeout: 80_000, interval: 5 })

export const silentLog = { info() {}, warn() {}, error() {} }

/** A clock that moves only when told to. */
export function manualClock() {
  let now = 0
  const timers = new Set()
  return {
    now: () => now,
    wallTime: () => Date.UTC(2026, 5, 1) + now,
    after(delayMs, action) {
      const timer = { at: now + delayMs, action }
      timers.add(timer)
      return () => timers.delete(timer)
    },
    waits: () => [...timers].map(({ at }) => at - now).sort((a, b) => a - b),
    advance(ms) {
      now += ms
      for (const timer of [...timers]) if (timer.at <= now && timers.delete(timer)) timer.action()
    },
  }
}
