import type { Client } from '../api/client.ts'
import type { PeerFlags } from './options.ts'

/** The client of the peer that the flags name. It is loaded here, so that commands without a peer do not pay for it. */
export async function connect(flags: PeerFlags): Promise<Client> {
  return (await import('../api/client.ts')).connect(flags.dir)
}
