import { append, batches, groupBy } from '../common/collections.ts'
import { type Router, unavailable } from '../loadbalance/router.ts'
import { joinKeys } from '../nfa/keys.ts'
import { BATCH_BYTES, BATCH_RECORDS } from '../protocol/limits.ts'
import type { Hints, ReplyOf } from '../protocol/messages.ts'
import type { PeerId } from '../protocol/ports.ts'
import { homeOf, type SealedRecord, weightOf } from '../protocol/records.ts'
import { isPassing } from '../protocol/rpc.ts'
import type { Services } from '../protocol/services.ts'

type View = ReplyOf<'write'>['views'][number]

interface Part {
  readonly partition: number
  readonly records: SealedRecord[]
  /** Whom to write to next; empty when they must be looked up. */
  targets: readonly PeerId[]
  views: Map<PeerId, View>
}

/**
 * Writes records to every holder of their partitions. A document reads one copy, so a write is done only when each
 * peer that any holder counts as a holder has synced it. A silent holder blocks the write until the others give it up.
 */
export class Writer {
  private readonly services: Services
  private readonly router: Router

  constructor(services: Services, router: Router) {
    this.services = services
    this.router = router
  }

  async write(records: readonly SealedRecord[]): Promise<void> {
    const { clock, scheduler, settings } = this.services
    const deadline = clock.now() + settings.attemptMs
    const byPartition = groupBy(records, (record) => this.router.placement.partitionOf(homeOf(record)))
    let parts = [...byPartition].map(
      ([partition, some]): Part => ({ partition, records: some, targets: [], views: new Map() }),
    )
    for (let tries = 0; ; tries++) {
      const failure = await this.attempt(parts)
      parts = parts.filter((part) => !this.conclude(part))
      if (parts.length === 0) return
      if (clock.now() > deadline) throw unavailable(failure)
      await scheduler.backOff(tries)
    }
  }

  /** Returns the last passing failure, if there was one. */
  private async attempt(parts: readonly Part[]): Promise<unknown> {
    const byPeer = new Map<PeerId, Part[]>()
    const aim = async (part: Part): Promise<void> => {
      if (part.targets.length === 0) part.targets = await this.router.holders(part.partition)
      part.views = new Map()
      for (const peer of part.targets) append(byPeer, peer, part)
    }
    await Promise.all(parts.map(aim))
    let failure: unknown
    const sendAll = async ([peer, some]: [PeerId, Part[]]): Promise<void> => {
      try {
        const views = await this.send(peer, some)
        for (const part of some) {
          const view = views.get(part.partition)
          if (view) part.views.set(peer, view)
        }
      } catch (error) {
        if (!isPassing(error)) throw error
        failure = error
      }
    }
    await Promise.all([...byPeer].map(sendAll))
    return failure
  }

  /** A partition that takes several messages counts as stored only if all of them were, with every holder named. */
  private async send(peer: PeerId, parts: readonly Part[]): Promise<Map<number, View>> {
    const views = new Map<number, View>()
    const all = parts.flatMap(({ records }) => records)
    for (const records of batches(all, BATCH_RECORDS, BATCH_BYTES, weightOf)) {
      const reply = await this.services.rpc.call(peer, 'write', { records, hints: this.hintsFor(records) })
      for (const view of reply.views) {
        const earlier = views.get(view.partition)
        const holders = earlier ? [...new Set([...earlier.holders, ...view.holders])] : view.holders
        views.set(view.partition, { ...view, holders, stored: view.stored && (earlier?.stored ?? true) })
      }
    }
    return views
  }

  /** Where the links lead, so that the first document to follow one needs no lookup. */
  private hintsFor(records: readonly SealedRecord[]): Hints | undefined {
    const hints = new Map<number, readonly PeerId[]>()
    for (const record of records) {
      if (record.kind !== 'link' || record.gone) continue
      const partition = this.router.placement.partitionOf(joinKeys(record.fragment, record.target))
      const holders = this.router.known(partition)
      if (holders) hints.set(partition, holders)
    }
    return hints.size > 0 ? [...hints] : undefined
  }

  /** Whether the part is written. If not, aims it at everyone whom the replies named. */
  private conclude(part: Part): boolean {
    const views = [...part.views.values()]
    const named = [...new Set(views.flatMap(({ holders }) => holders))]
    this.router.correct(part.partition, named)
    part.targets = named
    return named.length > 0 && named.every((peer) => part.views.get(peer)?.stored)
  }
}
