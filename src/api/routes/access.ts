import * as v from 'valibot'
import { SeineError } from '../../common/errors.ts'
import { json } from '../reply.ts'
import { JSON_TYPE, type Route, route } from '../route.ts'

const token = { [JSON_TYPE]: v.object({ token: v.string() }) }

export const accessRoutes: Route[] = [
  route({
    method: 'GET',
    path: '/v1/invite',
    summary: "The invite, which holds the network's key",
    returns: { [JSON_TYPE]: v.object({ invite: v.string() }) },
    handle: ({ running }) => json({ invite: running.peer.invite() }),
  }),
  route({
    method: 'GET',
    path: '/v1/read-token',
    summary: 'The read-only token, for feed readers and monitoring',
    access: 'page',
    returns: token,
    handle: ({ credentials }) => json({ token: credentials.readToken }),
  }),
  route({
    method: 'POST',
    path: '/v1/tickets',
    summary: 'Make an address that signs a browser in to the page, within ten minutes',
    body: v.strictObject({ once: v.optional(v.boolean(), false) }),
    returns: { [JSON_TYPE]: v.object({ url: v.string() }) },
    // In the fragment, which a browser sends to no server.
    handle: ({ credentials, origin, body }) => json({ url: `${origin}/#ticket=${credentials.issueTicket(body.once)}` }),
  }),
  route({
    method: 'POST',
    path: '/v1/tickets/redeem',
    summary: "Trade a ticket for the page's token",
    access: 'open',
    body: v.strictObject({ ticket: v.string() }),
    returns: token,
    handle({ credentials, body }) {
      const token = credentials.redeem(body.ticket)
      if (token === undefined) throw new SeineError('UNAUTHORIZED', 'This address has expired; run "seine open" again.')
      return json({ token })
    },
  }),
]
