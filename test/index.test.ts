import { expect, it, vi } from 'vitest'

vi.mock('libp2p', () => {
  throw new Error('libp2p was loaded')
})
vi.mock('classic-level', () => {
  throw new Error('the database was loaded')
})

it('exports a filter and a peer, and loads the network and the store only for the peer', async () => {
  const seine = await import('../src/index.ts')
  expect(Object.keys(seine).sort()).toEqual(['Filter', 'QueryError', 'SeineError', 'startPeer'])
  const filter = new seine.Filter()
  const id = filter.add('/a')
  expect([...filter.match('<a/>')]).toEqual([id])
  await expect(seine.startPeer({ join: 'unused' })).rejects.toMatchObject({
    cause: { message: expect.stringMatching(/was loaded/) },
  })
})
