import type { Router } from '../loadbalance/router.ts'
import { homeOf, type SealedRecord, weightOf } from '../protocol/records.ts'
import type { Services } from '../protocol/services.ts'
import { Writer } from './writer.ts'

export type RecordWriter = Writer<SealedRecord>

/** Writes this peer's links, subscriptions and mail. */
export function recordWriter(services: Services, router: Router): RecordWriter {
  return new Writer<SealedRecord>(services, router, {
    partitionOf: (record) => router.placement.partitionOf(homeOf(record)),
    weightOf,
    send: async (peer, records) => {
      const { views } = await services.rpc.call(peer, 'write', { records, hints: router.hintsFor(records) })
      return views
    },
  })
}
