const CODES = { bold: 1, dim: 2, red: 31, green: 32, yellow: 33, blue: 34, magenta: 35, cyan: 36 } as const

export type Style = keyof typeof CODES
export type Paint = (style: Style, text: string) => string

/** Colour only on a terminal, unless `NO_COLOR` or `FORCE_COLOR` says otherwise. */
export function painter(stream: { isTTY?: boolean }, env: NodeJS.ProcessEnv = process.env): Paint {
  const wanted = env.FORCE_COLOR ? env.FORCE_COLOR !== '0' : stream.isTTY === true && env.TERM !== 'dumb'
  if (env.NO_COLOR || !wanted) return (_style, text): string => text
  return (style, text): string => `\u001b[${CODES[style]}m${text}\u001b[0m`
}

/** For standard output. */
export const paint: Paint = painter(process.stdout)
/** For standard error. */
export const paintError: Paint = painter(process.stderr)
