import type { Command } from 'commander'
import type { Subscription } from '../../api/shapes.ts'
import { paint } from '../colour.ts'
import { connect } from '../connect.ts'
import { type PeerFlags, peerCommand } from '../options.ts'
import { drained, note, printResult } from '../output.ts'
import { safe } from '../text.ts'

function describe({ subscription, query, namespaces = {}, secret, warning }: Subscription): string {
  const details = Object.entries(namespaces).map(([prefix, uri]) => `--ns ${prefix}=${uri}`)
  if (secret !== undefined) details.push(`webhook secret: ${secret}`)
  if (warning !== undefined) details.push(`warning: ${warning}`)
  return [`${paint('cyan', subscription)}  ${safe(query)}`, ...details.map((line) => `  ${safe(line)}`)].join('\n')
}

export function printSubscription(flags: PeerFlags, subscription: Subscription): void {
  printResult(flags, subscription, describe)
}

export function register(program: Command): void {
  peerCommand(program, 'subscriptions', "list this peer's subscriptions").action(async (flags: PeerFlags) => {
    const client = await connect(flags)
    let any = false
    for await (const subscription of client.lines<Subscription>('GET', '/v1/subscriptions')) {
      any = true
      printSubscription(flags, subscription)
      await drained()
    }
    if (!any && !flags.json) note('There are no subscriptions. Add one with "seine subscribe QUERY".')
  })
}
