import { Command, CommanderError } from 'commander'
import { hasCode } from '../common/errors.ts'
import { VERSION } from '../common/package.ts'
import { EXIT_USAGE, reportError } from './errors.ts'
import { flush } from './output.ts'
import { safeLines } from './text.ts'

/** A program whose subcommands all inherit the same handling of wrong calls. Pass it to `runProgram`. */
export function createProgram(name: string, description: string): Command {
  return new Command(name)
    .description(description)
    .version(VERSION)
    .exitOverride()
    .configureOutput({ outputError: (message, write): void => write(safeLines(message)) })
    .showHelpAfterError('(add --help for usage)')
}

function abort(error: unknown): never {
  reportError(error)
  process.exit()
}

/** Runs the command line. A closed pipe is no error, and no failure shows a stack trace unless SEINE_DEBUG is set. */
export async function runProgram(program: Command): Promise<void> {
  process.stdout.on('error', (error) => (hasCode(error, 'EPIPE') ? process.exit() : abort(error)))
  // With standard error gone there is nowhere left to complain, and the results may still be wanted.
  process.stderr.on('error', () => {})
  process.on('uncaughtException', abort)
  process.on('exit', flush)
  try {
    await program.parseAsync()
  } catch (error) {
    if (error instanceof CommanderError) process.exitCode = error.exitCode === 0 ? 0 : EXIT_USAGE
    else reportError(error)
  }
  flush()
}
