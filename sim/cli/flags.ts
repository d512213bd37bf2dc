import type { Command } from 'commander'
import { usageError } from '../../src/cli/errors.ts'
import { collect } from '../../src/cli/options.ts'
import { parseSetting, settingNamed } from '../scenario/scenario.ts'
import { type Choices, SETTING_NAMES, SETTINGS, type SettingName } from '../scenario/settings.ts'

export type SettingFlags = Partial<Record<SettingName, string | boolean>> & { readonly set?: string[] }

/** The settings that have a flag of their own, with what it takes. One that takes nothing turns its setting on. */
export type OwnFlags = Partial<Record<SettingName, string>>

function flagOf(name: SettingName): string {
  return `--${name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`
}

export function addSettingFlags(command: Command, flags: OwnFlags): Command {
  for (const [name, argument] of Object.entries(flags) as [SettingName, string][]) {
    command.option(`${flagOf(name)} ${argument}`.trim(), SETTINGS[name].meaning)
  }
  return command.option('--set <name=value>', 'any that "seine-sim settings" lists (repeatable)', collect)
}

export function splitAssignment(text: string, flag: string, example: string): [name: SettingName, value: string] {
  const at = text.indexOf('=')
  if (at < 0) throw usageError(`${flag}: Write it like ${example}.`)
  return [settingNamed(text.slice(0, at), flag), text.slice(at + 1)]
}

export function choicesOf(flags: SettingFlags): Choices {
  const choices: Choices = {}
  for (const text of flags.set ?? []) {
    Object.assign(choices, parseSetting(...splitAssignment(text, '--set', 'capacity=64'), '--set', '.'))
  }
  for (const name of SETTING_NAMES) {
    if (flags[name] !== undefined) Object.assign(choices, parseSetting(name, String(flags[name]), flagOf(name), '.'))
  }
  return choices
}
