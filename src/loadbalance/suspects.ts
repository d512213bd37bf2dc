import type { PeerId } from '../protocol/ports.ts'
import type { Services } from '../protocol/services.ts'
import type { Neighbour, Neighbourhood } from './neighbourhood.ts'

/** Probes in a row that must fail, so that lost messages alone seldom move partitions. */
const PROBES_TO_GIVE_UP = 3

/** What failure detection needs of membership. */
export interface Inquest {
  /** Whether the member answered. `gone` asks it to probe those others. */
  greet(id: PeerId, gone?: PeerId[]): Promise<boolean>
  giveUp(neighbour: Neighbour): void
}

/** Why a member is in doubt: another says so, a call to it failed, or a call to it met with long silence. */
export type Grounds = 'hearsay' | 'failure' | 'silence'

/** Failure detection. A member is given up only for failing this peer's own probes, whatever others say. */
export class Suspects {
  private readonly services: Services
  private readonly table: Neighbourhood
  private readonly inquest: Inquest
  private readonly ids = new Set<PeerId>()
  private sparedUntil = Number.NEGATIVE_INFINITY

  constructor(services: Services, table: Neighbourhood, inquest: Inquest) {
    this.services = services
    this.table = table
    this.inquest = inquest
  }

  has(id: PeerId): boolean {
    return this.ids.has(id)
  }

  /** Gives nobody up for this long. */
  spareFor(graceMs: number): void {
    this.sparedUntil = this.services.clock.now() + graceMs
  }

  add(id: PeerId, grounds: Grounds): void {
    const neighbour = this.table.get(id)
    if (!neighbour || this.ids.has(id) || this.services.scheduler.stopped) return
    this.ids.add(id)
    const verdict = this.investigate(neighbour, grounds).finally(() => this.ids.delete(id))
    this.services.scheduler.spawn('probe a silent member', verdict)
  }

  /** Probes overlap, so that a member which has vanished is given up about as soon as one that refuses. */
  private async investigate(neighbour: Neighbour, grounds: Grounds): Promise<void> {
    const { clock, scheduler, settings } = this.services
    const { id } = neighbour
    const since = clock.now()
    const earliest = Math.max(since + settings.downAfterMs, this.sparedUntil)
    let failures = 0
    const probe = async (): Promise<void> => {
      if (!(await this.inquest.greet(id))) failures++
    }
    // Writes wait until every holder has given it up, so the others start their own probes as early as is sensible.
    if (grounds === 'silence') this.tellOthers(neighbour)
    for (let probes = 1; failures < PROBES_TO_GIVE_UP || clock.now() < earliest; probes++) {
      scheduler.spawn('probe a member', probe())
      await scheduler.sleep(settings.downAfterMs / 4)
      if (neighbour.heardAt > since || this.table.get(id) !== neighbour) return
      if (probes === 1 && grounds === 'failure') this.tellOthers(neighbour)
    }
    this.inquest.giveUp(neighbour)
  }

  private tellOthers({ id, position }: Neighbour): void {
    const { table } = this
    if (!table.isNear(table.shellOf(position))) return
    for (const other of table.near()) {
      if (!this.has(other.id))
        this.services.scheduler.spawn('report a silent member', this.inquest.greet(other.id, [id]))
    }
  }
}
