// The sweeps behind the product's other defaults. Those of the layout are among the paper's figures.
import { summaryTable } from '../report/summary.ts'
import type { MeasureName } from '../run/measures.ts'
import { UNLIMITED } from '../scenario/parsers.ts'
import type { Choices } from '../scenario/settings.ts'
import { cross, type Experiment, over, type Suite, type Trial } from './suite.ts'

const LOANS: MeasureName[] = ['filteringMax', 'messagesPerDocument', 'loanMessagesPerDocument', 'loanBytesPerDocument']
const NOTIFICATIONS: MeasureName[] = ['notificationMessagesPerDocument', 'notificationBytesPerDocument', 'receiptMs']

function tabled(name: string, trials: Trial[], measures: MeasureName[]): Experiment {
  return { name, trials, present: (runs) => ({ title: name, tables: [summaryTable(name, runs, measures)] }) }
}

export const TUNING: Suite = {
  title: "The sweeps behind the product's defaults",
  experiments({ quick, dtd, queries = quick ? 500 : 20_000 }) {
    const size: Choices = quick ? { peers: 100, partitionBits: 10 } : { peers: 1000 }
    const brief: Choices = { ...size, dtd: [...dtd], queries, docs: 20, subscribers: 20 }
    const long: Choices = { ...brief, docs: 200, warmup: 100 }
    const values: Choices = { ...long, workload: 'values' }
    return [
      tabled('notifyFrom', cross(brief, over('notifyFrom', ['publisher', 'holder'])), [
        ...NOTIFICATIONS,
        'bytesPerDocument',
      ]),
      tabled('hotRate', cross(long, over('hotRate', [2, 5, 8, 1000])), LOANS),
      tabled('ratePerCopy', cross(long, over('ratePerCopy', [0.25, 0.5, 1, 2])), LOANS),
      tabled('maxBorrowers', cross(values, over('maxBorrowers', [4, 16, 48])), LOANS),
      tabled('inlineBytes', cross(values, over('inlineBytes', [0, 4096, 16_384, UNLIMITED])), [
        'bytesPerDocument',
        'latencyHops',
        'filteringMax',
      ]),
    ]
  },
}
