import type { Request } from '../../src/protocol/messages.ts'

export const PURPOSES = ['filtering', 'lookups', 'notifications', 'loans', 'upkeep'] as const
export type Purpose = (typeof PURPOSES)[number]

export interface Count {
  requests: number
  replies: number
  bytes: number
}

const PURPOSE_OF: Readonly<Partial<Record<string, Purpose>>> = {
  run: 'filtering',
  sendDocument: 'filtering',
  sendQuery: 'filtering',
  termDialogue: 'filtering',
  bloomFilter: 'filtering',
  notify: 'notifications',
  lending: 'loans',
  lend: 'loans',
  borrow: 'loans',
  lent: 'loans',
}

export function purposeOf(request: Request): Purpose {
  if (request.type === 'write' && request.body.records[0]?.kind === 'mail') return 'notifications'
  return PURPOSE_OF[request.type] ?? 'upkeep'
}

/** Messages and bytes sent, by purpose and by type, and the longest chains of hops that each cause set off. */
export class Traffic {
  private counts = new Map<Purpose, Map<string, Count>>()
  /** By cause: the longest chain that ended in a filtering message. */
  readonly filteringHops = new Map<number, number>()
  /** The same up to the last request, so without the acknowledgements on their way back. */
  readonly forwardHops = new Map<number, number>()

  of(purpose: Purpose, type: string): Count {
    let types = this.counts.get(purpose)
    if (types === undefined) {
      types = new Map()
      this.counts.set(purpose, types)
    }
    let count = types.get(type)
    if (count === undefined) {
      count = { requests: 0, replies: 0, bytes: 0 }
      types.set(type, count)
    }
    return count
  }

  total(purpose: Purpose): Count {
    const total = { requests: 0, replies: 0, bytes: 0 }
    for (const { requests, replies, bytes } of this.counts.get(purpose)?.values() ?? []) {
      total.requests += requests
      total.replies += replies
      total.bytes += bytes
    }
    return total
  }

  byType(): [purpose: Purpose, type: string, count: Count][] {
    return PURPOSES.flatMap((purpose) =>
      [...(this.counts.get(purpose) ?? [])].map(([type, count]): [Purpose, string, Count] => [purpose, type, count]),
    )
  }

  noteChain(cause: number, hops: number, isRequest: boolean): void {
    if (hops > (this.filteringHops.get(cause) ?? 0)) this.filteringHops.set(cause, hops)
    if (isRequest && hops > (this.forwardHops.get(cause) ?? 0)) this.forwardHops.set(cause, hops)
  }

  reset(): void {
    this.counts = new Map()
    this.filteringHops.clear()
    this.forwardHops.clear()
  }
}
