import { Writable } from 'node:stream'
import { setImmediate as nextTurn } from 'node:timers/promises'
import { expect, it } from 'vitest'
import { lines } from '../../src/api/reply.ts'
import { sendStream } from '../../src/api/send.ts'

it('takes no more from a stream while its reader is behind, and lets go of it when the reader leaves', async () => {
  const stalled = Object.assign(new Writable({ write: () => {} }), { writeHead: () => ({ flushHeaders: () => {} }) })
  let [pulled, released] = [0, false]
  function* plenty() {
    try {
      while (++pulled < 10_000) yield 'x'.repeat(1000)
    } finally {
      released = true
    }
  }
  const reader = new AbortController()
  const sending = sendStream(stalled, lines(plenty()), reader.signal, String)
  await nextTurn()
  expect([pulled < 100, released]).toEqual([true, false])
  reader.abort()
  await sending
  expect([pulled < 100, released]).toEqual([true, true])
})
