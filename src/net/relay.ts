import { setTimeout as sleep } from 'node:timers/promises'
import {
  type CircuitRelayTransportComponents,
  circuitRelayTransport,
  RELAY_V2_HOP_CODEC,
} from '@libp2p/circuit-relay-v2'
import type { Libp2p, Transport } from '@libp2p/interface'
import { RELAY_RETRY_MS } from './limits.ts'

/**
 * Dials through relays, and takes a place on any member that proves to be one. libp2p would also walk the DHT
 * without pause until it found a relay, which keeps a core busy in a network that has none.
 */
export function relayTransport(components: CircuitRelayTransportComponents): Transport {
  const randomWalk = { async *walk(): AsyncGenerator<never> {} }
  // The default filter reports each relay once, and so would miss one that restarts.
  const discoveryFilter = { has: (): boolean => false, add: (): void => {}, remove: (): void => {} }
  return circuitRelayTransport({ discoveryFilter })(Object.create(components, { randomWalk: { value: randomWalk } }))
}

export function hasRelay(node: Libp2p): boolean {
  return node.getMultiaddrs().some((address) => address.toString().includes('/p2p-circuit'))
}

/** Whenever the node has no relay, calls the members that have offered one. It ends when the signal aborts. */
export async function keepRelay(node: Libp2p, signal: AbortSignal): Promise<void> {
  while (await sleep(RELAY_RETRY_MS, true, { signal }).catch(() => false)) {
    if (hasRelay(node)) continue
    const relays = await node.peerStore.all({ filters: [({ protocols }) => protocols.includes(RELAY_V2_HOP_CODEC)] })
    await Promise.allSettled(relays.map(({ id }) => node.dial(id)))
  }
}
