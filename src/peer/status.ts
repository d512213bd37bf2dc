/** A peer's health. */
export interface Status {
  readonly peer: string
  /** The live members that this peer knows, itself included. */
  readonly peers: number
  /** The states, and the subscriptions at them, that it holds for the network. */
  readonly states: number
  readonly held: number
  /** Its own. */
  readonly subscriptions: number
  /** It has all that it should hold, and all of that has its copies. */
  readonly settled: boolean
  /** Documents that wait for a complete receipt. */
  readonly outbox: number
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
  /** Sentences on what needs attention, such as a bound that has been reached. */
  readonly warnings: readonly string[]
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
