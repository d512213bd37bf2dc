import { type Multiaddr, multiaddr } from '@multiformats/multiaddr'
import { SeineError } from '../common/errors.ts'
import { MAX_ADDRESSES, MAX_NAME_LENGTH } from '../protocol/limits.ts'
import type { PeerId } from '../protocol/ports.ts'

const LISTENABLE = /^\/ip[46]\/[^/]+\/tcp\/\d+$/
const ANNOUNCEABLE = /^\/(ip[46]|dns[46]?)\/[^/]+\/tcp\/[1-9]\d*$/
// Only TCP, directly or through one relay: a member must not be able to point a peer at a Unix socket.
const DIALABLE = /^\/(ip[46]|dns[46]?)\/[^/]+\/tcp\/\d+(\/p2p\/\w+\/p2p-circuit)?(\/p2p\/\w+)?$/

export function checkListenAddress(address: string): string {
  if (LISTENABLE.test(address) && parse(address)) return address
  throw new SeineError('BAD_OPTION', `Cannot listen on "${address}"; write it like /ip4/0.0.0.0/tcp/4600.`)
}

export function checkAnnounceAddress(address: string): string {
  if (ANNOUNCEABLE.test(address) && parse(address)) return address
  throw new SeineError('BAD_OPTION', `Cannot announce "${address}"; write it like /dns4/peer.example.org/tcp/4600.`)
}

export function isDialable(address: string): boolean {
  return address.length <= MAX_NAME_LENGTH && DIALABLE.test(address)
}

export function isLoopback(address: string): boolean {
  return /^\/(ip4\/127\.|ip6\/::1\/|dns[46]?\/localhost\/)/.test(address)
}

/** Those of the addresses that can lead to the peer, each ending in its id. */
export function addressesOf(peer: PeerId, addresses: readonly string[]): Multiaddr[] {
  return addresses
    .filter(isDialable)
    .map((address) => (/\/p2p\/\w+$/.test(address) ? address : `${address}/p2p/${peer}`))
    .filter((address) => address.endsWith(`/p2p/${peer}`))
    .slice(0, MAX_ADDRESSES)
    .flatMap((address) => parse(address) ?? [])
}

export function withoutPeer(address: string): string {
  return address.replace(/\/p2p\/\w+$/, '')
}

function parse(address: string): Multiaddr | undefined {
  try {
    return multiaddr(address)
  } catch {
    return undefined
  }
}

/** The addresses to listen on next time: each port 0 is replaced by the port that it was given. */
export function withBoundPorts(listen: readonly string[], bound: readonly string[]): string[] {
  const portOf = (address: string): string => address.split('/')[4]
  const taken = new Set(listen.map(portOf))
  return listen.map((address) => {
    const [, family, host, , port] = address.split('/')
    if (port !== '0') return address
    const prefix = host === '0.0.0.0' || host === '::' ? `/${family}/` : `/${family}/${host}/`
    const given = bound.find((other) => other.startsWith(prefix) && !taken.has(portOf(other)))
    if (!given) return address
    taken.add(portOf(given))
    return `/${family}/${host}/tcp/${portOf(given)}`
  })
}
