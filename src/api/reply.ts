import type { OutgoingHttpHeaders } from 'node:http'
import { EVENTS_TYPE, JSON_TYPE, LINES_TYPE } from './route.ts'

export interface WholeReply {
  readonly status?: number
  readonly type: string
  readonly body: string | Uint8Array
  readonly headers?: OutgoingHttpHeaders
}

/** Items are pulled only as fast as the caller reads them. */
export interface StreamReply {
  readonly type: string
  readonly items: AsyncIterable<unknown> | Iterable<unknown>
  frame(item: unknown): string
  /** Frames an error that comes after the status has been sent. */
  frameFailure(failure: unknown): string
  /** Sent at the start, and now and then. */
  readonly heartbeat?: string
}

export type Reply = WholeReply | StreamReply

export function json(value: unknown, status = 200): WholeReply {
  return { status, type: JSON_TYPE, body: `${JSON.stringify(value)}\n` }
}

export function text(type: string, body: string): WholeReply {
  return { type: `${type}; charset=utf-8`, body }
}

/** JSON lines. A failure on the way is a last line `{error}`. */
export function lines(items: AsyncIterable<unknown> | Iterable<unknown>): StreamReply {
  const frame = (item: unknown): string => `${JSON.stringify(item)}\n`
  return { type: LINES_TYPE, items, frame, frameFailure: (error): string => frame({ error }) }
}

/** Server-sent events whose ids are sequence numbers. A failure on the way is an event named `failure`. */
export function events(items: AsyncIterable<{ readonly seq: number }>): StreamReply {
  return {
    type: EVENTS_TYPE,
    items,
    frame: (item: { seq: number }): string => `id: ${item.seq}\ndata: ${JSON.stringify(item)}\n\n`,
    frameFailure: (error): string => `event: failure\ndata: ${JSON.stringify({ error })}\n\n`,
    heartbeat: ': alive\n\n',
  }
}
