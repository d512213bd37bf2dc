import { existsSync } from 'node:fs'
import { join, resolve } from 'node:path'
import { describe, it } from 'vitest'

// Real feeds, records and workloads keep their own licences, so they are not in this repository.
const folder = process.env.SEINE_TEST_DATA ?? resolve(import.meta.dirname, '..', '..', '..', 'shared')

export const dataPath = (...parts) => join(folder, ...parts)

/** Like `describe`, but skipped with a message where the outside data at `path` is missing. */
export function describeWithData(name, path, body) {
  if (existsSync(dataPath(path))) return describe(name, body)
  console.warn(`Skipped "${name}": set SEINE_TEST_DATA to a folder that has ${path}.`)
  return it.skip(name)
}
