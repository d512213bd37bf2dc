// Excerpts of the documents that come with notifications.
import { excerptOf } from '../search/excerpt.ts'
import { soughtBy } from '../search/marks.ts'
import { documentOf } from './notified.ts'
import type { Notification } from './shapes.ts'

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
