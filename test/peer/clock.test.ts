import { afterEach, beforeEach, expect, it, vi } from 'vitest'
import { SystemClock } from '../../src/peer/clock.ts'

const DAY_MS = 86_400_000
beforeEach(() => void vi.useFakeTimers())
afterEach(() => void vi.useRealTimers())

it('waits out a delay longer than a timer of Node can', () => {
  const action = vi.fn()
  new SystemClock().after(30 * DAY_MS, action)
  vi.advanceTimersByTime(30 * DAY_MS - 1)
  expect(action).not.toHaveBeenCalled()
  vi.advanceTimersByTime(1)
  expect(action).toHaveBeenCalledOnce()
})

it('runs nothing that was cancelled, or once it has stopped', () => {
  const clock = new SystemClock()
  const action = vi.fn()
  clock.after(1, action)()
  clock.after(10, action)
  vi.advanceTimersByTime(5)
  expect(clock.timers).toBe(1)
  clock.stop()
  clock.after(1, action)
  vi.runAllTimers()
  expect(action).not.toHaveBeenCalled()
})
