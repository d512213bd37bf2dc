import type { Command } from 'commander'
import type { DemoFlags } from '../demo/run.ts'
import { collect, jsonOption, namespaceOption, splitOption } from '../options.ts'
import { exitWhenWritten } from '../output.ts'
import { stopSignal } from '../signals.ts'

export function register(program: Command): void {
  program
    .command('demo [input...]')
    .description('run five real peers on loopback for a moment, and show a feed being filtered across them')
    .option('-q, --query <query>', 'subscribe to this instead of the sample queries (repeatable)', collect)
    .option('--queries <file>', 'read queries from a file, one a line (repeatable)', collect)
    .addOption(namespaceOption())
    .addOption(splitOption())
    .addOption(jsonOption())
    .action(async (inputs: string[], flags: DemoFlags) => {
      const stopping = stopSignal()
      await (await import('../demo/run.ts')).runDemo(inputs, flags, stopping)
      exitWhenWritten()
    })
}
