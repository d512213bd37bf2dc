import { warn } from '../../src/cli/output.ts'
import { readQueryList } from '../../src/cli/query-list.ts'
import { settingError } from '../scenario/scenario.ts'
import type { Scenario } from '../scenario/settings.ts'
import { loadDtd } from '../workload/dtd.ts'

/** Finds a bad DTD or query now, rather than when the run that needs it comes up. */
export async function checkInputs(scenarios: readonly Scenario[]): Promise<void> {
  const checked = new Set<string>()
  for (const scenario of scenarios) {
    const { dtd, root } = scenario
    const missing = (message: string): Error => settingError(scenario, 'root', message)
    for (const name of dtd.filter((each) => !checked.has(`${root} ${each}`))) {
      checked.add(`${root} ${name}`)
      for (const warning of loadDtd(name, root, missing).warnings) warn(warning)
    }
  }
  // The first run checks its own list before anything else.
  const [, ...later] = new Set(scenarios.map(({ queries }) => queries))
  for (const file of later.filter((queries) => typeof queries === 'string')) {
    const { CentralFilter } = await import('../run/central.ts')
    new CentralFilter({ queries: await readQueryList([], file), documents: [] })
  }
}
