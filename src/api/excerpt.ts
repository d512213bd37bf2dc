// Excerpts of the documents that come with notifications.
import { SeineError } from '../common/errors.ts'
import { excerptOf } from '../search/excerpt.ts'
import { soughtBy } from '../search/marks.ts'
import type { Document } from '../xml/document.ts'
import { readRecords } from '../xml/records.ts'
import type { Notification } from './shapes.ts'

/** The document of a notification that was read with its XML. */
export async function documentOf({ xml }: Notification): Promise<Document | undefined> {
  if (!xml) return undefined
  try {
    for await (const { document } of readRecords(Buffer.from(xml), { charset: 'utf-8' })) return document
  } catch (error) {
    // A notification is still of use without an excerpt, and one odd document must not end the stream.
    if (!(error instanceof SeineError)) throw error
  }
  return undefined
}

/** Adds an excerpt to each notification, which must have been read with its XML. */
export async function* withExcerpts(
  notifications: AsyncIterable<Notification> | Iterable<Notification>,
  keepXml: boolean,
): AsyncGenerator<Notification> {
  for await (const notification of notifications) {
    const document = await documentOf(notification)
    const excerpt = document && excerptOf(document, soughtBy(notification.query))
    yield { ...notification, xml: keepXml ? notification.xml : undefined, excerpt }
  }
}
