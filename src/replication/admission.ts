import { tally } from '../common/collections.ts'
import { SeineError } from '../common/errors.ts'
import { isPermitted, mailboxKey, type SealedRecord } from '../protocol/records.ts'
import type { Settings } from '../protocol/settings.ts'
import type { Holdings } from './holdings.ts'
import type { Sealer } from './sealer.ts'

/** Decides, for the records of one message in turn, whether this peer may hold them. */
export class Admission {
  private readonly holdings: Holdings
  private readonly sealer: Sealer
  private readonly bounds: Pick<Settings, 'memberBytes' | 'mailboxBytes'>
  private readonly added = new Map<string, number>()

  constructor(holdings: Holdings, sealer: Sealer, bounds: Pick<Settings, 'memberBytes' | 'mailboxBytes'>) {
    this.holdings = holdings
    this.sealer = sealer
    this.bounds = bounds
  }

  /** Undefined if the record is admitted. */
  objection(record: SealedRecord): SeineError | undefined {
    const { memberBytes, mailboxBytes } = this.bounds
    if (!isPermitted(record) || !this.sealer.verify(record)) {
      return new SeineError('FORBIDDEN', 'A record is not signed by the member that may write it.')
    }
    const bytes = this.holdings.growthBy(record)
    if (bytes <= 0) return undefined
    if (record.kind === 'mail' && !this.charge(mailboxKey(record.recipient), bytes, mailboxBytes)) {
      return new SeineError('MAILBOX_FULL', `The mailbox of ${record.recipient} is full, at ${mailboxBytes} bytes.`)
    }
    if (!this.charge(record.author, bytes, memberBytes)) {
      return new SeineError('QUOTA', `A peer already holds its limit of ${memberBytes} bytes for ${record.author}.`)
    }
    return undefined
  }

  private charge(account: string, bytes: number, limit: number): boolean {
    if (this.holdings.bytesOf(account) + (this.added.get(account) ?? 0) + bytes > limit) return false
    tally(this.added, account, bytes)
    return true
  }
}
