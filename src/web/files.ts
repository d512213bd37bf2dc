import { createRequire } from 'node:module'
import { dirname, join } from 'node:path'

const ROOT = dirname(createRequire(import.meta.url).resolve('seine/package.json'))

/** A file that ships with the package, by its path from the package's root. */
export function shippedPath(...parts: string[]): string {
  return join(ROOT, ...parts)
}
