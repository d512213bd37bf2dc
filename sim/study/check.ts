import { warn } from '../../src/cli/output.ts'
import { readQueryList } from '../../src/cli/query-list.ts'
import { checkWarmup, settingError } from '../scenario/scenario.ts'
import type { Scenario } from '../scenario/settings.ts'
import { loadDtd } from '../workload/dtd.ts'

/** Reads no further than the warm-up. Bad files, and a folder with no document at all, are left for the run to report. */
async function checkWarmupOfFiles(scenario: Scenario, path: string): Promise<void> {
  const { readInputs } = await import('../../src/feeds/inputs.ts')
  let documents = 0
  for await (const input of readInputs([path], { split: scenario.split })) {
    if ('record' in input && ++documents > scenario.warmup) return
  }
  if (documents > 0) checkWarmup(scenario, documents)
}

/** Finds a bad DTD, warm-up or query now, rather than when the run that needs it comes up. */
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
  const warmed = new Map(scenarios.map((each) => [`${each.warmup} ${each.split} ${each.docs}`, each]))
  for (const scenario of warmed.values()) {
    if (typeof scenario.docs === 'string' && scenario.warmup > 0) await checkWarmupOfFiles(scenario, scenario.docs)
  }
  // The first run checks its own list before anything else.
  const [, ...later] = new Set(scenarios.map(({ queries }) => queries))
  for (const file of later.filter((queries) => typeof queries === 'string')) {
    const { CentralFilter } = await import('../run/central.ts')
    new CentralFilter({ queries: await readQueryList([], file), documents: [] })
  }
}
