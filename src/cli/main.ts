#!/usr/bin/env node
import { register as demo } from './commands/demo.ts'
// Every command's file is loaded at each start, so each imports what is heavy inside its action.
import { register as explain } from './commands/explain.ts'
import { register as feeds } from './commands/feeds.ts'
import { register as filter } from './commands/filter.ts'
import { register as inbox } from './commands/inbox.ts'
import { register as invite } from './commands/invite.ts'
import { register as open } from './commands/open.ts'
import { register as peer } from './commands/peer.ts'
import { register as publish } from './commands/publish.ts'
import { register as status } from './commands/status.ts'
import { register as subscribe } from './commands/subscribe.ts'
import { register as subscriptions } from './commands/subscriptions.ts'
import { register as unsubscribe } from './commands/unsubscribe.ts'
import { register as webhooks } from './commands/webhooks.ts'
import { createProgram, runProgram } from './run.ts'

const program = createProgram('seine', 'Filter XML by XPath and word queries, alone or across a network of peers.')

filter(program)
explain(program)
demo(program)
peer(program)
invite(program)
subscribe(program)
unsubscribe(program)
subscriptions(program)
publish(program)
inbox(program)
status(program)
open(program)
feeds(program)
webhooks(program)

await runProgram(program)
