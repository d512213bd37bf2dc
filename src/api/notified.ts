// An inbox keeps a document's XML and its record's id, but not which element the record is. This finds it again.
import { SeineError } from '../common/errors.ts'
import { recordId } from '../xml/describe.ts'
import { type Document, ELEMENT } from '../xml/document.ts'
import { parseDocument } from '../xml/parse.ts'
import { readRecords } from '../xml/records.ts'
import { MAX_RECORD_DEPTH } from './limits.ts'
import type { Notification } from './shapes.ts'

async function* splitAsUsual(xml: string): AsyncGenerator<Document> {
  for await (const { document } of readRecords(Buffer.from(xml), { charset: 'utf-8' })) {
    yield document
    return
  }
}

/** Unsplit, the record is the root. Split by a path, it is alone inside its ancestors. */
function* splitOtherwise(xml: string): Generator<Document> {
  const whole = parseDocument(xml)
  yield whole
  for (let above = whole.record, row = above + 1; row <= whole.end[above]; row++) {
    if (whole.kind[row] !== ELEMENT) continue
    if (whole.depth[row] > MAX_RECORD_DEPTH) return
    yield parseDocument(xml, { record: row })
    above = row
  }
}

/** The document of a notification that was read with its XML, if its record can be found. */
export async function documentOf({ xml, document: id }: Notification): Promise<Document | undefined> {
  if (!xml) return undefined
  for (const readings of [splitAsUsual, splitOtherwise]) {
    try {
      for await (const document of readings(xml)) if (recordId(document) === id) return document
    } catch (error) {
      // A notification is still of use without its text, and one odd document must not end a stream or a feed.
      if (!(error instanceof SeineError)) throw error
    }
  }
  return undefined
}
