#!/usr/bin/env node
import { createProgram, runProgram } from '../../src/cli/run.ts'
import { register as faults } from '../faults/command.ts'
import { register as generate } from './generate.ts'
import { register as run } from './run.ts'
import { register as settings } from './settings.ts'
import { register as study } from './study.ts'

const program = createProgram('seine-sim', 'Run thousands of real Seine peers on a simulated network.')
for (const register of [run, study, generate, faults, settings]) register(program)

await runProgram(program)
