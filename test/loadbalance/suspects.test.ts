import { expect, it } from 'vitest'
import { insides, item, publish, simulate, subscribe } from '../support/simulated.ts'

it.each([
  ['kill', 5000],
  ['freeze', 7500],
])('completes the first publish after a %s of a holder within %i ms, and the next at once', (fault, limitMs) =>
  simulate(3, {}, async ({ network, peers: [publisher, victim] }) => {
    await subscribe(victim, '/item')
    await publish(publisher, item('before'))
    if (fault === 'kill') network.crash(victim, 'killed')
    else network.freeze(victim)
    const timed = async (title) => {
      const started = network.kernel.now
      expect((await publish(publisher, item(title))).status).toBe('complete')
      return network.kernel.now - started
    }
    expect(await timed('first')).toBeLessThan(limitMs)
    expect(await timed('next')).toBeLessThan(500)
  }),
)

it('gives nobody up while the others may still be starting, and does after that', () =>
  simulate(3, {}, async ({ network, peers: [early, ...late] }) => {
    for (const peer of late) network.crash(peer, 'killed')
    early.core.awaitOthersFor(10_000)
    await network.sleep(9500)
    expect(insides(early).membership.table.size).toBe(2)
    await network.sleep(1500)
    expect(insides(early).membership.table.size).toBe(0)
  }))

it('starts over once for each time that it is told it was missed, however often the telling is repeated', () =>
  simulate(2, {}, async ({ peers: [missed, teller] }) => {
    let doubts = 0
    insides(missed).membership.events.doubted = () => doubts++
    for (const missedMs of [5000, 5000, 5000, undefined, 5000, 7000]) {
      await insides(teller).rpc.call(missed.id, 'hello', { member: teller.member, uptimeMs: 0, missedMs })
    }
    expect(doubts).toBe(3)
  }))
