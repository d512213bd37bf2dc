import { expect, it } from 'vitest'
import { item, publish, simulate, subscribe } from '../support/simulated.ts'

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
