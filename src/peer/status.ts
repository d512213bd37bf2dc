import type { PeerStatus } from './types.ts'

/** A peer's health, in more detail than the library promises. */
export interface Status extends PeerStatus {
  /** Deliveries that it holds for absent subscribers. */
  readonly mailbox: number
  /** Notifications in its inbox. */
  readonly inbox: number
  /** Documents of the archive that it holds, and what they count against its quota. */
  readonly archived: number
  readonly archiveBytes: number
  /** Hot fragments that it has lent to others, and that it has borrowed. */
  readonly lent: number
  readonly borrowed: number
  /** Since the peer started. */
  readonly counters: {
    /** Documents that it accepted; those complete at the first try; tries that failed; replays after a split. */
    readonly published: number
    readonly completeAtFirstTry: number
    readonly retried: number
    readonly replayed: number
    /** Filtering requests that it answered. */
    readonly requests: number
    /** Notifications that entered its inbox. */
    readonly delivered: number
  }
}
