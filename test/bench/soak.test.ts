import { expect, it } from 'vitest'
import { steepest } from '../../bench/network/soak.ts'

it('finds a small peer that leaks beside a large one that has only filled its caches', () => {
  const filling = [10, 60, 90, 100, 101, 100, 100, 140, 100]
  const leaking = [10, 11, 12, 13, 14, 15, 16, 17, 18]
  expect(steepest([filling])).toEqual([100, 100])
  expect(steepest([filling, leaking])).toEqual([13, 16])
})
