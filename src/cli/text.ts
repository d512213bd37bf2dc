// Text from feeds, files and peers must never steer the terminal that shows it.

/** Control characters, line separators, and the marks that reorder the text around them. */
const UNSAFE = /[\p{Cc}\u2028\u2029\u202a-\u202e\u2066-\u2069]/gu
const SPACING = /[\t\n\r\u2028\u2029]/

/** The text on one line and harmless. Each character is replaced by one, so offsets stay true. */
export function safe(text: string): string {
  return text.replace(UNSAFE, (character) => (SPACING.test(character) ? ' ' : '\ufffd'))
}

/** Like `safe`, but keeps line breaks and tabs. */
export function safeLines(text: string): string {
  return text.replace(/\r\n/g, '\n').replace(UNSAFE, (character) => (/[\t\n]/.test(character) ? character : '\ufffd'))
}

/** JSON for the same value, with the characters escaped that JSON allows raw but a terminal would obey. */
export function safeJson(value: unknown): string {
  return JSON.stringify(value).replace(UNSAFE, (character) => {
    return `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`
  })
}

/** A number with its thousands grouped. `toLocaleString` would cost a start-up tens of milliseconds. */
export function grouped(count: number): string {
  return String(count).replace(/\B(?=(\d{3})+$)/g, ',')
}

/** `1 query`, `2,000 queries`. */
export function counted(count: number, one: string, many = `${one}s`): string {
  return `${grouped(count)} ${count === 1 ? one : many}`
}
