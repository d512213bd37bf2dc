#!/usr/bin/env node
// Every command's file is loaded at each start, so each imports what is heavy inside its action.
import { register as filter } from './commands/filter.ts'
import { createProgram, runProgram } from './run.ts'

const program = createProgram('seine', 'Filter XML by XPath and word queries, alone or across a network of peers.')

filter(program)

await runProgram(program)
