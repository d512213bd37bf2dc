import { setImmediate as nextTurn } from 'node:timers/promises'
import { expect, it } from 'vitest'
import { publishInOrder } from '../../src/api/publishing.ts'
import { SeineError } from '../../src/common/errors.ts'
import { PUBLISH_WINDOW } from '../../src/peer/limits.ts'

async function* submissions(count, end = () => {}) {
  for (let record = 1; record <= count; record++) yield { source: 's', record, read: () => ({}) }
  await end()
}

it('keeps a bounded number of documents in flight, and answers in order however they finish', async () => {
  let [waiting, most] = [0, 0]
  const publish = async ({ record }) => {
    most = Math.max(most, ++waiting)
    await nextTurn()
    waiting--
    return { receipt: record % 7 === 0 ? nextTurn({ record }) : Promise.resolve({ record }) }
  }
  const order = []
  for await (const { record } of publishInOrder({ publish }, submissions(500), {})) order.push(record)
  expect(order).toEqual(Array.from({ length: 500 }, (_, index) => index + 1))
  expect(most).toBe(PUBLISH_WINDOW)
})

it('gives a receipt while the input is still open', async () => {
  const publish = async ({ record }) => ({ receipt: Promise.resolve({ record }) })
  const outcomes = publishInOrder(
    { publish },
    submissions(1, () => new Promise(() => {})),
    {},
  )
  expect((await outcomes.next()).value).toEqual({ record: 1 })
})

it('refuses one document alone, and gives all earlier receipts before a broken input', async () => {
  const publish = async ({ record }) => {
    if (record === 2) throw new SeineError('OUTBOX_FULL', 'Full.')
    return { receipt: nextTurn({ record }) }
  }
  const seen = []
  const broken = submissions(3, () => Promise.reject(new Error('cut off')))
  const reading = async () => {
    for await (const outcome of publishInOrder({ publish }, broken, {}))
      seen.push(outcome.refused?.code ?? outcome.record)
  }
  await expect(reading()).rejects.toThrow('cut off')
  expect(seen).toEqual([1, 'OUTBOX_FULL', 3])
})
