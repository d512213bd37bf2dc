import fc from 'fast-check'
import { expect, test } from 'vitest'
import { EventQueue } from '../../../sim/kernel/event-queue.ts'
import { Kernel } from '../../../sim/kernel/kernel.ts'
import { seededRandom } from '../../../src/common/random.ts'

test('the queue gives what a stable sort gives, whatever is removed from it', () => {
  const plan = fc.array(fc.record({ time: fc.nat(20), removed: fc.boolean() }), { maxLength: 200, size: 'max' })
  const agrees = fc.property(plan, (items) => {
    const queue = new EventQueue()
    const events = items.map((item, order) => ({ ...item, order, slot: -1 }))
    for (const event of events) queue.add(event)
    for (const event of events) if (event.removed) queue.remove(event)
    const drained = []
    for (let event = queue.first(); event; event = queue.first()) {
      drained.push(event)
      queue.remove(event)
    }
    expect(drained).toEqual(events.filter((event) => !event.removed).sort((a, b) => a.time - b.time))
  })
  fc.assert(agrees, { seed: 1 })
})

test('the queue agrees with a sorted list as it grows to thousands, with additions and removals mixed', () => {
  const random = seededRandom(1)
  const queue = new EventQueue()
  const sorted = []
  for (let order = 0; order < 8000 || sorted.length > 0; order++) {
    if (order < 8000 && random() < 0.7) {
      const event = { time: Math.floor(random() * 500) / 4, order, slot: -1 }
      queue.add(event)
      sorted.splice(sorted.findLastIndex(({ time }) => time <= event.time) + 1, 0, event)
    } else if (sorted.length > 0) {
      queue.remove(sorted.splice(random() < 0.5 ? 0 : Math.floor(random() * sorted.length), 1)[0])
    }
    expect(queue.first()).toBe(sorted[0])
  }
})

test('time stands still until the longest chain of promises has run', async () => {
  const kernel = new Kernel()
  kernel.schedule(11, () => {})
  const time = await kernel.run(async () => {
    await kernel.sleep(10)
    for (let i = 0; i < 1000; i++) await Promise.resolve()
    return kernel.now
  })
  expect(time).toBe(10)
})

test('a dead process loses its events, and a frozen one gets them when it thaws', async () => {
  const kernel = new Kernel()
  const [dead, frozen] = [0, 1].map(() => ({ alive: true, held: undefined }))
  const fired: string[] = []
  kernel.schedule(5, () => fired.push('dead'), dead)
  kernel.schedule(5, () => fired.push(`frozen at ${kernel.now}`), frozen)
  const cancelled = kernel.schedule(6, () => fired.push('cancelled'), frozen)
  dead.alive = false
  kernel.freeze(frozen)
  await kernel.run(kernel.sleep(50))
  kernel.cancel(cancelled)
  kernel.thaw(frozen)
  await kernel.run(kernel.sleep(1))
  expect(fired).toEqual(['frozen at 50'])
})

test('hops add up along a chain of promises, apart for each cause', async () => {
  const kernel = new Kernel()
  const chain = async (cause: number, length: number) => {
    kernel.beginCause(cause)
    for (let i = 0; i < length; i++) await new Promise<void>((resolve) => kernel.schedule(3, resolve, undefined, 1))
    return [kernel.cause, kernel.hops]
  }
  expect((await kernel.run(() => Promise.all([chain(7, 5), chain(8, 2)]))).flat()).toEqual([7, 5, 8, 2])
})

test('work that can never finish, or is too late, is reported and does not hang', async () => {
  const kernel = new Kernel()
  await expect(kernel.run(new Promise(() => {}))).rejects.toMatchObject({ code: 'STALLED' })
  await expect(kernel.run(kernel.sleep(2000), 1000)).rejects.toThrow('after 1 s')
})
