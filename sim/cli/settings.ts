import type { Command } from 'commander'
import { jsonOption } from '../../src/cli/options.ts'
import { printResult } from '../../src/cli/output.ts'
import { duration } from '../scenario/parsers.ts'
import { SETTING_NAMES, SETTINGS } from '../scenario/settings.ts'

export function register(program: Command): void {
  program
    .command('settings')
    .description('list every setting, with its default')
    .addOption(jsonOption())
    .action((flags: { json?: boolean }) => {
      for (const name of SETTING_NAMES) {
        const { initial = '', meaning, parse } = SETTINGS[name]
        const written = `${initial}${parse === duration ? 'ms' : ''}`
        printResult(
          flags,
          { name, default: written, meaning },
          () => `${name.padEnd(15)}${written.padEnd(11)}${meaning}`,
        )
      }
    })
}
