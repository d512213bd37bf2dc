/** What became of one published document. */
export interface Receipt {
  readonly source: string
  readonly record: number
  readonly document: string
  /** `complete`: every holder answered, and every notification is synced at its subscriber or in its mailbox. */
  readonly status: 'complete' | 'incomplete'
  /** The subscriptions that matched; while incomplete, those found so far. */
  readonly matches: number
  /** Why it is incomplete. The peer goes on trying. */
  readonly reason?: string
  /** When asked for: the messages that carried the document, and the peers that were notified. */
  readonly trace?: readonly { readonly from: string; readonly to: string; readonly fragments: readonly string[] }[]
  readonly notified?: readonly string[]
}
