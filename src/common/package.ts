import { createRequire } from 'node:module'
import { dirname, join } from 'node:path'

// By the package's own name, which is right in the source tree, in dist/ and once installed.
const require = createRequire(import.meta.url)

export const VERSION: string = require('seine/package.json').version

/** A file that ships with the package, by its path from the package's root. */
export function shippedPath(...parts: string[]): string {
  return join(dirname(require.resolve('seine/package.json')), ...parts)
}
