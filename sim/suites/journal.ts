import { appendFileSync, existsSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import type { RunResult } from '../run/measures.ts'
import type { Scenario } from '../scenario/settings.ts'

export function keyOf(scenario: Scenario): string {
  return JSON.stringify(scenario, Object.keys(scenario).sort())
}

/** Each run's result, written down as soon as it is known, so that an interrupted suite can go on. */
export class Journal {
  private readonly file: string
  private readonly results = new Map<string, RunResult>()

  constructor(folder: string, resume: boolean) {
    this.file = join(folder, 'journal.jsonl')
    const lines = resume && existsSync(this.file) ? readFileSync(this.file, 'utf8').split('\n') : []
    writeFileSync(
      this.file,
      lines
        .filter((line) => this.recall(line))
        .map((line) => `${line}\n`)
        .join(''),
    )
  }

  get(scenario: Scenario): RunResult | undefined {
    return this.results.get(keyOf(scenario))
  }

  add(scenario: Scenario, result: RunResult): void {
    this.results.set(keyOf(scenario), result)
    appendFileSync(this.file, `${JSON.stringify({ scenario, ...result })}\n`)
  }

  /** A line that was cut off is dropped, and its run is done again. */
  private recall(line: string): boolean {
    try {
      const { scenario, figures, loads } = JSON.parse(line) as RunResult & { scenario: Scenario }
      this.results.set(keyOf(scenario), { figures, loads })
      return true
    } catch {
      return false
    }
  }
}
