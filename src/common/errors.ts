/** A failure that a user can act on. The message is one plain sentence; `code` is stable, for programs. */
export class SeineError extends Error {
  readonly code: string

  constructor(code: string, message: string, options?: ErrorOptions) {
    super(message, options)
    this.name = 'SeineError'
    this.code = code
  }
}

/** A query that is refused. `offset` counts UTF-16 units into `query`; `hint` says what to type instead. */
export class QueryError extends SeineError {
  readonly query: string
  readonly offset: number
  readonly hint: string | undefined

  constructor(message: string, query: string, offset: number, hint?: string) {
    super('BAD_QUERY', message)
    this.name = 'QueryError'
    this.query = query
    this.offset = offset
    this.hint = hint
  }
}

/** Ours or the system's. Empty if the error has none. */
export function codeOf(error: unknown): string {
  return error instanceof Error && 'code' in error ? String(error.code) : ''
}

export function hasCode(error: unknown, code: string): boolean {
  return codeOf(error) === code
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error)
}
