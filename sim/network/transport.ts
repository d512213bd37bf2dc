import { SeineError } from '../../src/common/errors.ts'
import type { Reply, Request } from '../../src/protocol/messages.ts'
import type { Kernel, Process, SimEvent } from '../kernel/kernel.ts'
import type { Host } from './host.ts'
import type { Links } from './links.ts'
import { type Purpose, purposeOf, type Traffic } from './traffic.ts'
import type { Wire } from './wire.ts'

/** The parts of the simulated world that messages pass through. */
export interface Medium {
  readonly kernel: Kernel
  readonly links: Links
  readonly traffic: Traffic
}

/** Sees each request as it is sent. Returning false drops it. */
export type Tap = (from: Host, to: Host, request: Request) => boolean | undefined

interface Call {
  readonly from: Host
  readonly to: Host
  readonly caller: Process
  readonly request: Request
  readonly purpose: Purpose
  readonly timer: SimEvent | undefined
  readonly resolve: (reply: Reply) => void
  readonly reject: (error: unknown) => void
}

/** Carries requests and their replies between hosts. */
export class Transport {
  tap: Tap | undefined
  /** Told when a request reaches a running peer. */
  onContact: (from: Host, to: Host, request: Request) => void = () => {}
  private readonly medium: Medium
  private readonly wire: Wire

  constructor(medium: Medium, wire: Wire) {
    this.medium = medium
    this.wire = wire
  }

  request(from: Host, to: Host, request: Request, timeoutMs: number): Promise<Reply> {
    const { kernel } = this.medium
    const caller = from.process
    return new Promise((resolve, reject) => {
      const timer =
        timeoutMs === Infinity
          ? undefined
          : kernel.schedule(
              timeoutMs,
              () => reject(new SeineError('TIMEOUT', `${to.id} did not answer in time.`)),
              caller,
            )
      this.send({ from, to, caller, request, purpose: purposeOf(request), timer, resolve, reject })
    })
  }

  private send(call: Call): void {
    const { kernel, links, traffic } = this.medium
    const { from, to, request, purpose } = call
    const { message, bytes } = this.orHalt(() => this.wire.request(request))
    traffic.attribute(request)
    const count = traffic.of(purpose, request.type)
    count.requests++
    count.bytes += bytes
    const delayMs = this.transmit(from, to, bytes)
    if (this.tap?.(from, to, request) === false || links.drops(from, to)) return
    if (!to.process.alive && to.refuses) {
      const refuse = (): void => call.reject(new SeineError('UNREACHABLE', `${to.id} refused the connection.`))
      kernel.schedule(2 * delayMs, refuse, call.caller, 2)
      return
    }
    const arrive = (): void => this.arrive(call, message)
    kernel.schedule(delayMs, arrive, to.process, 1)
    if (links.duplicates()) kernel.schedule(delayMs + links.strayMs(), arrive, to.process, 1)
  }

  private arrive(call: Call, message: Request): void {
    const { from, to } = call
    const { handler, process } = to
    if (handler === undefined) return
    if (call.purpose === 'filtering') this.medium.traffic.noteRequest(to.index)
    this.onContact(from, to, message)
    const reply = handler(from.id, message)
    if (reply instanceof Promise) reply.then((ready) => process.alive && this.reply(call, ready))
    else this.reply(call, reply)
  }

  private reply(call: Call, reply: Reply): void {
    const { kernel, links, traffic } = this.medium
    const { from, to, request, purpose } = call
    const count = traffic.of(purpose, request.type)
    let carried: ReturnType<Wire['reply']>
    try {
      carried = this.orHalt(() => this.wire.reply(request, reply))
    } catch {
      return
    }
    count.replies++
    count.bytes += carried.bytes
    const delayMs = this.transmit(to, from, carried.bytes)
    if (links.drops(to, from)) return
    if (purpose === 'filtering') traffic.noteReply()
    const { timer, resolve } = call
    const { message } = carried
    const deliver = (): void => {
      if (timer) kernel.cancel(timer)
      resolve(message)
    }
    kernel.schedule(delayMs, deliver, call.caller, 1)
  }

  private transmit(from: Host, to: Host, bytes: number): number {
    const { kernel, links } = this.medium
    kernel.fingerprint.add(from.index)
    kernel.fingerprint.add(to.index)
    kernel.fingerprint.add(bytes)
    return links.transmit(from, to, bytes, kernel.now)
  }

  /** A message that fails validation is a fault in the sender's code. A retry would hide it, so the run ends. */
  private orHalt<T>(carry: () => T): T {
    try {
      return carry()
    } catch (error) {
      this.medium.kernel.halt(error)
      throw error
    }
  }
}
