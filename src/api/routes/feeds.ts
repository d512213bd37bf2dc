import * as v from 'valibot'
import type { FeedStatus } from '../../feeds/feed.ts'
import { MAX_FEEDS } from '../../feeds/limits.ts'
import { writeOpml } from '../../feeds/opml.ts'
import { json, text } from '../reply.ts'
import { JSON_TYPE, type Route, route } from '../route.ts'
import { Feed } from '../shapes.ts'

const OPML_TYPE = 'text/x-opml'

const returns = { [JSON_TYPE]: v.object({ feeds: v.array(Feed satisfies v.GenericSchema<unknown, FeedStatus>) }) }
const NewFeed = v.strictObject({
  url: v.string(),
  title: v.nullish(v.string()),
  site: v.nullish(v.string()),
  folder: v.optional(v.array(v.string())),
})

export const feedRoutes: Route[] = [
  route({
    method: 'GET',
    path: '/v1/feeds',
    summary: 'List the feeds that this peer polls, with their health',
    access: 'page',
    returns,
    handle: ({ running }) => json({ feeds: running.feeds.list() }),
  }),
  route({
    method: 'POST',
    path: '/v1/feeds',
    summary: 'Follow feeds, web pages that advertise one, or OPML files, and answer after their first poll',
    access: 'page',
    body: v.strictObject({
      feeds: v.pipe(v.array(NewFeed), v.maxLength(MAX_FEEDS)),
      everyMs: v.optional(v.number()),
      backfill: v.optional(v.boolean()),
      updates: v.optional(v.boolean()),
    }),
    returns,
    handle: async ({ running, body }) => json({ feeds: await running.feeds.add(body.feeds, body) }),
  }),
  route({
    method: 'POST',
    path: '/v1/feeds/remove',
    summary: 'Stop following feeds; if one URL is unknown, nothing is removed',
    access: 'page',
    body: v.strictObject({ urls: v.pipe(v.array(v.string()), v.maxLength(MAX_FEEDS)) }),
    returns,
    handle: async ({ running, body }) => json({ feeds: await running.feeds.remove(body.urls) }),
  }),
  route({
    method: 'GET',
    path: '/v1/feeds.opml',
    summary: 'Export the feeds as OPML, in their folders',
    access: 'page',
    returns: { [OPML_TYPE]: null },
    handle: ({ running }) => text(OPML_TYPE, `${writeOpml(running.feeds.list())}\n`),
  }),
]
