/** What became of one published document. */
export interface Receipt {
  readonly source: string
  /** Counts from 1 within the source. */
  readonly record: number
  /** The id of the document. */
  readonly document: string
  /** `complete`: every holder answered, and every notification is synced at its subscriber or in its mailbox. */
  readonly status: 'complete' | 'incomplete'
  /** How many subscriptions matched; while incomplete, those found so far. */
  readonly matches: number
  /** Why it is incomplete. The peer goes on trying. */
  readonly reason?: string
}

/** With, when asked for, the messages that carried the document and the peers that were notified. */
export interface TracedReceipt extends Receipt {
  readonly trace?: readonly { readonly from: string; readonly to: string; readonly fragments: readonly string[] }[]
  readonly notified?: readonly string[]
}
