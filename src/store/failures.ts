import { hasCode, messageOf, SeineError } from '../common/errors.ts'

export function inUse(location: string): SeineError {
  return new SeineError(
    'DIR_IN_USE',
    `Another peer is using ${location}; stop it, or choose another folder with --dir.`,
  )
}

export function damaged(location: string, detail: string): SeineError {
  const advice = 'restore it from a backup, or remove it to start with an empty one'
  return new SeineError('STORE_FAILED', `The store in ${location} is damaged (${detail}); ${advice}.`)
}

/** Says what a failure of the database means, and what to do about it. */
export function explainFailure(location: string, error: unknown): SeineError {
  if (error instanceof SeineError) return error
  const cause = error instanceof Error && error.cause !== undefined ? error.cause : error
  const detail = messageOf(cause)
  if (hasCode(cause, 'LEVEL_LOCKED')) return inUse(location)
  if (/corruption|no such file/i.test(detail)) return damaged(location, detail)
  const message = /no space left|quota exceeded|file too large/i.test(detail)
    ? `The disk that holds ${location} is full; free some space and restart the peer.`
    : `The store in ${location} failed (${detail}); check the disk and its permissions, and restart the peer.`
  return new SeineError('STORE_FAILED', message, { cause })
}
