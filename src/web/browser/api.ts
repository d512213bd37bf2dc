// The page's side of the API. The token is kept in localStorage, which belongs to this port alone; a cookie would be
// sent to every server on the same host.
import type { Failure } from '../../api/shapes.ts'

const TOKEN_KEY = 'seine-token'

export class ApiError extends Error {
  readonly failure: Failure

  constructor(failure: Failure) {
    super(failure.message)
    this.failure = failure
  }
}

interface CallOptions {
  readonly query?: Record<string, string | number | boolean | undefined>
  /** Makes the call a POST. */
  readonly body?: unknown
  readonly signal?: AbortSignal
}

export const isSignedIn = (): boolean => localStorage.getItem(TOKEN_KEY) !== null

async function send(path: string, { query = {}, body, signal }: CallOptions): Promise<Response> {
  const url = new URL(path, location.origin)
  for (const [name, value] of Object.entries(query)) if (value !== undefined) url.searchParams.set(name, String(value))
  const headers = {
    authorization: `Bearer ${localStorage.getItem(TOKEN_KEY) ?? ''}`,
    'content-type': 'application/json',
  }
  const method = body === undefined ? 'GET' : 'POST'
  const response = await fetch(url, { method, headers, body: JSON.stringify(body), signal }).catch((error: unknown) => {
    throw signal?.aborted
      ? error
      : new ApiError({ code: 'NO_PEER', message: 'The peer does not answer. Is it running?' })
  })
  if (response.ok) return response
  throw new ApiError(((await response.json()) as { error: Failure }).error)
}

export async function call<T>(path: string, options: CallOptions = {}): Promise<T> {
  return (await send(path, options)).json()
}

/** The JSON lines of an answer, as they come. */
export async function* stream<T>(path: string, options: CallOptions = {}): AsyncGenerator<T> {
  const reader = (await send(path, options)).body?.pipeThrough(new TextDecoderStream()).getReader()
  let rest = ''
  for (let read = await reader?.read(); read?.value !== undefined; read = await reader?.read()) {
    const lines = (rest + read.value).split('\n')
    rest = lines.pop() ?? ''
    for (const line of lines) {
      const value = JSON.parse(line)
      if (value.error?.code !== undefined) throw new ApiError(value.error)
      yield value
    }
  }
}

export async function list<T>(path: string, options: CallOptions = {}): Promise<T[]> {
  const values: T[] = []
  for await (const value of stream<T>(path, options)) values.push(value)
  return values
}

/** Trades the ticket that `seine open` put in the address for the page's token, and takes it out of the address. */
export async function redeemTicket(): Promise<void> {
  const ticket = /^#ticket=([\w-]+)$/.exec(location.hash)?.[1]
  if (ticket === undefined) return
  history.replaceState(null, '', '/')
  const { token } = await call<{ token: string }>('/v1/tickets/redeem', { body: { ticket } })
  localStorage.setItem(TOKEN_KEY, token)
}

export function signOut(): void {
  localStorage.removeItem(TOKEN_KEY)
}
