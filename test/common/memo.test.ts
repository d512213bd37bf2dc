import { describe, expect, it, vi } from 'vitest'
import { memoOn } from '../../src/common/memo.ts'

describe('a memo', () => {
  it('is worked out once for each object, apart from other memos, and is not in a copy', () => {
    const derive = vi.fn(({ n }) => 2 * n)
    const [twice, thrice] = [memoOn(derive), memoOn(({ n }) => 3 * n)]
    const owner = { n: 1 }
    expect([twice(owner), thrice(owner), twice(owner), twice({ ...owner, n: 5 })]).toEqual([2, 3, 2, 10])
    expect(derive).toHaveBeenCalledTimes(2)
    expect(Reflect.ownKeys(owner)).toEqual(['n'])
  })

  it('takes a value that is known already', () => {
    const memo = memoOn(() => 'derived')
    const owner = {}
    expect([memo(owner, 'known'), memo(owner)]).toEqual(['known', 'known'])
  })
})
