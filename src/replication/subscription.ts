import type { Namespaces } from '../plan/plan.ts'

export interface SubscriptionRequest {
  readonly query: string
  readonly namespaces?: Namespaces
}

export interface Subscription extends SubscriptionRequest {
  /** Its id, which follows from the peer, the query and the bindings. */
  readonly subscription: string
  /** Set once a document was too costly to check against it. */
  readonly warning?: string
}
