import { summaryTable } from '../report/summary.ts'
import type { Choices } from '../scenario/settings.ts'
import { cross, lineChart, type Suite, type Trial } from './suite.ts'

const MINUTE_MS = 60_000
/** Few queries, so that a long stretch of virtual time is affordable. Each document still visits dozens of peers. */
const FULL: Choices = { peers: 1000, queries: 1000, docs: 1500, rate: 10, subscribers: 20, publishers: 20 }
const QUICK: Choices = { peers: 40, queries: 200, docs: 100, rate: 4, subscribers: 5, publishers: 5, partitionBits: 8 }

function uptimes(minutes: readonly number[]): Trial[] {
  return minutes.map((each) => ({ labels: { uptimeMinutes: String(each) }, choices: { churn: each * MINUTE_MS } }))
}

export const CHURN: Suite = {
  title: 'Delivery and upkeep under churn',
  experiments: ({ quick, dtd, queries }) => [
    {
      name: 'uptime',
      trials: cross(
        { ...(quick ? QUICK : FULL), ...(queries !== undefined && { queries }), dtd: [...dtd], documentBytes: 1000 },
        uptimes(quick ? [5, 60] : [15, 60, 240]),
      ),
      present(runs) {
        const common = { across: ['uptimeMinutes', 'Mean uptime in minutes'], log: 'x' } as const
        const plots = [
          { name: 'churn-first-try', title: 'Receipts under churn', measure: 'firstTry' },
          { name: 'churn-receipt', title: 'Delay under churn', measure: 'receiptMs' },
          { name: 'churn-upkeep', title: 'The cost of upkeep', measure: 'upkeepBytesPerPeerSecond' },
        ] as const
        const shown = [
          'departures',
          'matches',
          'missedDespiteReceipt',
          'missed',
          'extra',
          'upkeepMessagesPerPeerSecond',
        ] as const
        return {
          title: 'Against mean uptime',
          text: 'Peers vanish without warning. Subscribers and publishers return; the others are replaced by new peers.',
          charts: plots.map((plot) => lineChart(runs, { ...common, ...plot })),
          tables: [summaryTable('Churn', runs, [...plots.map(({ measure }) => measure), ...shown])],
        }
      },
    },
  ],
}
