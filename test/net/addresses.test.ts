import { expect, it } from 'vitest'
import { addressesOf, withBoundPorts } from '../../src/net/addresses.ts'
import { generateIdentity, Identity } from '../../src/net/identity.ts'

it('dials only TCP addresses that can lead to the peer', () => {
  const [peer, other] = [1, 2].map(() => new Identity(generateIdentity()).id)
  const direct = '/ip4/192.0.2.1/tcp/1'
  const relayed = `${direct}/p2p/${other}/p2p-circuit`
  const claimed = [direct, relayed, `${direct}/p2p/${other}`, '/unix/%2Ftmp%2Fsocket', '/ip4/300.0.0.1/tcp/1', 'junk']
  expect(addressesOf(peer, claimed).map(String)).toEqual([`${direct}/p2p/${peer}`, `${relayed}/p2p/${peer}`])
})

it('remembers the ports that were given, and keeps a wildcard host', () => {
  const listen = ['/ip4/0.0.0.0/tcp/0', '/ip4/127.0.0.1/tcp/80', '/ip6/::1/tcp/0']
  const bound = ['/ip4/127.0.0.1/tcp/80', '/ip6/::1/tcp/7', '/ip4/127.0.0.1/tcp/9', '/ip4/192.0.2.1/tcp/9']
  expect(withBoundPorts(listen, bound)).toEqual(['/ip4/0.0.0.0/tcp/9', '/ip4/127.0.0.1/tcp/80', '/ip6/::1/tcp/7'])
})
