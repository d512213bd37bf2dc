import { existsSync } from 'node:fs'
import { usageError } from '../../src/cli/errors.ts'
import { warn } from '../../src/cli/output.ts'
import type { Scenario } from '../scenario/settings.ts'
import { loadDtd } from '../workload/dtd.ts'

/** Finds a missing file or a bad DTD now, rather than when the run that needs it comes up. */
export function checkInputs(scenarios: readonly Scenario[]): void {
  const checked = new Set<string>()
  for (const { queries, docs, dtd, root } of scenarios) {
    for (const [name, path] of Object.entries({ queries, docs })) {
      if (typeof path === 'string' && !existsSync(path))
        throw usageError(`${name}: There is no file or folder ${path}.`)
    }
    for (const name of dtd.filter((each) => !checked.has(`${root} ${each}`))) {
      checked.add(`${root} ${name}`)
      for (const warning of loadDtd(name, root).warnings) warn(warning)
    }
  }
}
