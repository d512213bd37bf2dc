import { pick, type Random } from '../../src/common/random.ts'
import type { SimNetwork } from '../network/network.ts'
import type { SimPeer } from '../network/peer.ts'
import type { Scenario } from '../scenario/settings.ts'

/** Addresses in the invite with which a peer joins. */
const SEEDS = 3

/** Stirling's series, once the argument has been raised to where it is accurate. */
function gamma(x: number): number {
  if (x < 10) return gamma(x + 1) / x
  return Math.sqrt((2 * Math.PI) / x) * (x / Math.E) ** x * (1 + 1 / (12 * x) + 1 / (288 * x * x))
}

/** A shape of 1 is the exponential distribution. Below 1, most stays are short and a few very long. */
export function weibull(random: Random, mean: number, shape: number): number {
  return (mean / gamma(1 + 1 / shape)) * (-Math.log(1 - random())) ** (1 / shape)
}

/**
 * Each peer vanishes without a word when its uptime is over. One with a stake, a subscriber or a publisher, comes
 * back later on its own disk. Any other is gone for good with all that it held, and a new peer joins.
 */
export class Churn {
  departures = 0
  private readonly network: SimNetwork
  private readonly scenario: Scenario
  private readonly stakeholders: ReadonlySet<SimPeer>
  private readonly random: Random
  private stopped = false

  constructor(network: SimNetwork, scenario: Scenario, stakeholders: ReadonlySet<SimPeer>) {
    this.network = network
    this.scenario = scenario
    this.stakeholders = stakeholders
    this.random = network.newRandom()
  }

  start(): void {
    if (this.scenario.churn > 0) for (const peer of this.network.peers) this.doom(peer)
  }

  /** Nobody else leaves. Those who are away still return. */
  stop(): void {
    this.stopped = true
  }

  private doom(peer: SimPeer): void {
    const { network, scenario, random } = this
    network.kernel.schedule(weibull(random, scenario.churn, scenario.churnShape), () => {
      if (this.stopped) return
      this.departures++
      network.crash(peer)
      if (!this.stakeholders.has(peer)) this.arrive(network.add({ forgetful: true }))
      else network.kernel.schedule(weibull(random, scenario.downtime, 1), () => this.arrive(peer))
    })
  }

  private arrive(peer: SimPeer): void {
    const { network, random } = this
    const running = network.peers.filter(({ isUp }) => isUp)
    const seeds = running.length === 0 ? [] : Array.from({ length: SEEDS }, () => pick(random, running))
    network.kernel.spawn(network.start(peer, seeds))
    this.doom(peer)
  }
}
