import { Readable } from 'node:stream'
import { SeineError } from '../common/errors.ts'
import type { Core } from '../peer/core.ts'
import { PUBLISH_WINDOW } from '../peer/limits.ts'
import type { Document } from '../xml/document.ts'
import { toFailure } from './failure.ts'
import { RECEIPT_WINDOW } from './limits.ts'
import type { Receipt, Refusal } from './shapes.ts'

export interface Submission {
  readonly source: string
  readonly record: number
  /** May throw, which refuses this document alone. */
  read(): Document
}

type Options = Parameters<Core['publish']>[1]
/** Errors travel as values, because one that is thrown would discard the receipts that are queued before it. */
type Outcome = Receipt | Refusal | { readonly fatal: unknown }

async function* untilFailure(submissions: AsyncIterable<Submission>): AsyncGenerator<Submission | { fatal: unknown }> {
  try {
    yield* submissions
  } catch (fatal) {
    yield { fatal }
  }
}

async function accept(core: Pick<Core, 'publish'>, item: Submission, options: Options): Promise<[Promise<Outcome>]> {
  const { source, record } = item
  const refuse = (error: unknown): Outcome =>
    error instanceof SeineError ? { source, record, refused: toFailure(error) } : { fatal: error }
  try {
    const { receipt } = await core.publish({ document: item.read(), source, record }, options)
    // In an array, so that returning it does not wait for it.
    return [receipt.catch(refuse)]
  } catch (error) {
    return [Promise.resolve(refuse(error))]
  }
}

/** Publishes many documents at once, and yields their outcomes in order, each as soon as those before it are known. */
export async function* publishInOrder(
  core: Pick<Core, 'publish'>,
  submissions: AsyncIterable<Submission>,
  options: Options,
): AsyncGenerator<Receipt | Refusal> {
  const outcomes: AsyncIterable<Outcome> = Readable.from(untilFailure(submissions))
    .map((item) => ('fatal' in item ? [item] : accept(core, item, options)), { concurrency: PUBLISH_WINDOW })
    .map(([outcome]) => outcome, { concurrency: RECEIPT_WINDOW })
  for await (const outcome of outcomes) {
    if ('fatal' in outcome) throw outcome.fatal
    yield outcome
  }
}
