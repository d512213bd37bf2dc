import { existsSync, mkdirSync, readdirSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import type { Command } from 'commander'
import { usageError } from '../../src/cli/errors.ts'
import { jsonOption } from '../../src/cli/options.ts'
import { printResult } from '../../src/cli/output.ts'
import { counted, safe } from '../../src/cli/text.ts'
import { resolveScenario } from '../scenario/scenario.ts'
import { checkInputs } from '../study/check.ts'
import { addSettingFlags, choicesOf, type OwnFlags, type SettingFlags } from './flags.ts'

type Flags = SettingFlags & { out: string; random?: boolean; json?: boolean }

const FLAGS: OwnFlags = {
  queries: '<n>',
  docs: '<n>',
  workload: '<dtd|values|words>',
  dtd: '<files>',
  root: '<name>',
  seed: '<n>',
  documentBytes: '<size>',
  depth: '<n>',
  wildcard: '<p>',
  descendant: '<p>',
  skew: '<s>',
  predicates: '<n>',
  nested: '<n>',
  distinct: '',
}

export function register(program: Command): void {
  const command = program
    .command('generate')
    .description('write the queries and documents that a run with the same settings would use')
    .requiredOption('--out <dir>', 'where queries.txt and docs/ go')
  addSettingFlags(command, FLAGS).option('--random', 'let queries repeat').addOption(jsonOption()).action(generate)
}

async function generate(flags: Flags): Promise<void> {
  const scenario = resolveScenario({ ...choicesOf(flags), ...(flags.random && { distinct: false }) })
  const { queries, docs } = scenario
  if (typeof queries === 'string' || typeof docs === 'string') throw usageError('Give --queries and --docs as numbers.')
  await checkInputs([scenario])
  const [file, folder] = [join(flags.out, 'queries.txt'), join(flags.out, 'docs')]
  // Documents left from a larger workload would silently become part of this one.
  if (existsSync(file) || (existsSync(folder) && readdirSync(folder).length > 0)) {
    throw usageError(`${flags.out} has a workload already. Remove it, or choose another folder.`)
  }
  const { generateDocuments, generateQueries } = await import('../workload/workload.ts')
  const lines = generateQueries(scenario, queries).map((query) => `${query}\n`)
  mkdirSync(folder, { recursive: true })
  writeFileSync(file, lines.join(''))
  let written = 0
  for (const xml of generateDocuments(scenario, docs)) {
    writeFileSync(join(folder, `${String(++written).padStart(String(docs).length, '0')}.xml`), xml)
  }
  printResult(flags, { queries, documents: docs, file, folder }, () =>
    safe(`Wrote ${counted(queries, 'query', 'queries')} to ${file} and ${counted(docs, 'document')} to ${folder}.`),
  )
}
