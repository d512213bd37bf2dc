import { usageError } from '../../src/cli/errors.ts'
import { grouped } from '../../src/cli/text.ts'
import { MAX_RUNS } from '../limits.ts'
import type { MeasureName } from '../run/measures.ts'
import { parseSetting, resolveScenario } from '../scenario/scenario.ts'
import type { Choices, Scenario, SettingName } from '../scenario/settings.ts'

export interface Option {
  readonly label: string
  readonly choices: Choices
}

export interface Sweep {
  readonly setting: SettingName
  readonly options: readonly Option[]
}

/** Each variant, at each combination of the sweeps' values, with each seed. */
export interface Study {
  readonly name: string
  readonly base: Choices
  readonly variants: readonly Option[]
  readonly sweeps: readonly Sweep[]
  /** How many, counting up from the scenario's own. */
  readonly seeds: number
  readonly plots?: readonly MeasureName[]
}

/** One combination of settings. */
export interface Cell {
  /** What sets it apart: its `variant`, and the value of each swept setting as it was written. */
  readonly labels: Readonly<Record<string, string>>
  /** One for each seed. */
  readonly scenarios: readonly Scenario[]
}

/** A sweep as it was written. Each `place` is a flag, or a file and line. */
export interface Swept {
  readonly setting: SettingName
  readonly place: string
  readonly values: readonly { text: string; place: string }[]
}

/** Repeats are refused: runs with the same labels would pass for further seeds, and narrow the intervals. */
export function sweepsOf(written: readonly Swept[], folder: string): Sweep[] {
  return written.map(({ setting, place, values }, at) => {
    if (written.findIndex((each) => each.setting === setting) < at) {
      throw usageError(`${place}: ${setting} is swept twice. Put all its values in one list.`)
    }
    const labels = new Set<string>()
    const options = values.map(({ text, place }): Option => {
      if (/^0\d+$/.test(text)) {
        throw usageError(`${place}: ${setting} cannot be "${text}". A comma ends a value here, so write 1000 or 0.05.`)
      }
      if (labels.has(text)) throw usageError(`${place}: ${setting} is "${text}" twice.`)
      labels.add(text)
      return { label: text, choices: parseSetting(setting, text, place, folder) }
    })
    return { setting, options }
  })
}

export function cellsOf({ base, variants, sweeps, seeds }: Study): Cell[] {
  const axes = [{ setting: 'variant', options: variants }, ...sweeps].filter(({ options }) => options.length > 0)
  const runs = axes.reduce((product, { options }) => product * options.length, seeds)
  if (runs > MAX_RUNS) throw usageError(`That makes ${grouped(runs)} runs; a study may have ${grouped(MAX_RUNS)}.`)
  let combinations = [{ labels: {}, choices: base }]
  for (const { setting, options } of axes) {
    combinations = combinations.flatMap(({ labels, choices }) =>
      options.map((option) => ({
        labels: { ...labels, [setting]: option.label },
        choices: { ...choices, ...option.choices },
      })),
    )
  }
  return combinations.map(({ labels, choices }) => {
    const first = resolveScenario(choices)
    return { labels, scenarios: Array.from({ length: seeds }, (_, i) => ({ ...first, seed: first.seed + i })) }
  })
}
