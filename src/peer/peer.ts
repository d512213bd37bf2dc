import type { Peer, PeerOptions } from './types.ts'

/** Starts a peer, and resolves once it has founded or joined its network. */
export async function startPeer(options: PeerOptions = {}): Promise<Peer> {
  // Loading libp2p takes a second and 100 MB, which users of `Filter` alone should not pay.
  const { openPeer } = await import('./running.ts')
  return (await openPeer(options)).peer
}
