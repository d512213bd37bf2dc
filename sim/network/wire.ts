import { decode, encode } from '../../src/protocol/codec.ts'
import type { Reply, Request } from '../../src/protocol/messages.ts'
import { validateReply, validateRequest } from '../../src/protocol/validate.ts'
import { encodedSize, replySize } from './encoded-size.ts'

export interface Carried<T> {
  readonly message: T
  readonly bytes: number
}

/** How a message gets from one peer's memory into another's. */
export interface Wire {
  request(request: Request): Carried<Request>
  reply(request: Request, reply: Reply): Carried<Reply>
}

/** As between real peers: each message is encoded, decoded and validated. */
export const ENCODED_WIRE: Wire = {
  request(request: Request): Carried<Request> {
    const bytes = encode(request)
    return { message: validateRequest(decode(bytes)), bytes: bytes.length }
  },
  reply(request: Request, reply: Reply): Carried<Reply> {
    const bytes = encode(reply)
    return { message: validateReply(request, decode(bytes)), bytes: bytes.length }
  },
}

/** Hands over the object itself, so that thousands of peers share one parse of a document and one copy of a record. */
export const SHARED_WIRE: Wire = {
  request: (request) => ({ message: request, bytes: encodedSize(request) }),
  reply: (_request, reply) => ({ message: reply, bytes: replySize(reply) }),
}
