import { decode, encode } from '../../src/protocol/codec.ts'
import type { Reply, Request } from '../../src/protocol/messages.ts'
import { validateReply, validateRequest } from '../../src/protocol/validate.ts'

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
  reply: (_request, reply) => ({ message: reply, bytes: encode(reply).length }),
}

const envelopeSizes = new WeakMap<object, number>()
const NIL_BYTES = 1

/** One document may travel in thousands of requests, so it is measured once rather than copied each time. */
function encodedSize(request: Request): number {
  if (!('envelope' in request.body) || request.body.envelope === undefined) return encode(request).length
  const { envelope } = request.body
  let size = envelopeSizes.get(envelope)
  if (size === undefined) {
    size = encode(envelope).length
    envelopeSizes.set(envelope, size)
  }
  return encode({ ...request, body: { ...request.body, envelope: null } }).length - NIL_BYTES + size
}
