import { setBounded } from '../common/collections.ts'
import type { PeerId } from '../protocol/ports.ts'
import type { Services } from '../protocol/services.ts'

const MAX_PUBLISHERS = 4096

/**
 * Which partitions this peer has answered for, and to which publishers. If a subscription later turns up that had
 * already stood elsewhere, as after a split, those answers may have missed it, and the publishers are asked to replay.
 */
export class Served {
  private readonly services: Services
  private readonly spans = new Map<number, { firstAt: number; lastAt: number }>()
  private readonly publishers = new Map<PeerId, number>()
  /** For each publisher still to be told, the time to replay from. */
  private readonly owed = new Map<PeerId, number>()
  private earliestMiss = Number.POSITIVE_INFINITY
  private telling = false

  constructor(services: Services) {
    this.services = services
  }

  partitions(): Iterable<number> {
    return this.spans.keys()
  }

  has(partition: number): boolean {
    return this.spans.has(partition)
  }

  notePartition(partition: number): void {
    const now = this.services.clock.now()
    const span = this.spans.get(partition)
    if (span) span.lastAt = now
    else this.spans.set(partition, { firstAt: now, lastAt: now })
  }

  notePublisher(publisher: PeerId): void {
    setBounded(this.publishers, publisher, this.services.clock.now(), MAX_PUBLISHERS)
  }

  forget(partition: number): void {
    this.spans.delete(partition)
  }

  /** A record has arrived that has stood elsewhere for `lateMs`. */
  arrived(partition: number, lateMs: number): void {
    const { clock, scheduler } = this.services
    const span = this.spans.get(partition)
    const stoodSince = clock.now() - lateMs
    if (!span || span.lastAt < stoodSince) return
    this.earliestMiss = Math.min(this.earliestMiss, Math.max(stoodSince, span.firstAt))
    if (this.telling) return
    this.telling = true
    scheduler.spawn('ask publishers to replay', this.tell())
  }

  private async tell(): Promise<void> {
    const { clock, rpc, scheduler, settings } = this.services
    // The first wait lets the rest of a batch arrive.
    for (let waitMs = 0; this.owed.size > 0 || Number.isFinite(this.earliestMiss); waitMs = settings.mailPollMs) {
      await scheduler.sleep(waitMs)
      for (const [publisher, lastAt] of this.publishers) {
        const since = Math.min(this.earliestMiss, this.owed.get(publisher) ?? Number.POSITIVE_INFINITY)
        if (lastAt >= this.earliestMiss) this.owed.set(publisher, since)
      }
      this.earliestMiss = Number.POSITIVE_INFINITY
      const tellOne = async ([publisher, since]: [PeerId, number]): Promise<void> => {
        if (clock.now() - (this.publishers.get(publisher) ?? since) <= settings.replayWindowMs) {
          await rpc.call(publisher, 'replay', { ageMs: Math.ceil(clock.now() - since) })
        }
        this.owed.delete(publisher)
      }
      await Promise.allSettled([...this.owed].map(tellOne))
    }
    this.telling = false
  }
}
