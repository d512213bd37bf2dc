import { KnownLoans } from '../../src/loadbalance/loans.ts'
import type { PeerId } from '../../src/protocol/ports.ts'
import { encodedSize } from './encoded-size.ts'
import type { Traffic } from './traffic.ts'

/** The paper's lender tells every peer of its replicas. So all peers share this list, and a change costs a message each. */
export class AnnouncedLoans extends KnownLoans {
  protected override readonly limit = Infinity
  private readonly traffic: Traffic
  private readonly peers: readonly unknown[]

  constructor(traffic: Traffic, peers: readonly unknown[]) {
    super()
    this.traffic = traffic
    this.peers = peers
  }

  override learn(fragment: string, borrowers: readonly PeerId[]): void {
    const before = this.of(fragment)?.version
    super.learn(fragment, borrowers)
    if (this.of(fragment)?.version === before) return
    const count = this.traffic.of('loans', 'announcement')
    count.requests += this.peers.length - 1
    count.bytes += (this.peers.length - 1) * encodedSize({ fragment, borrowers })
  }
}
