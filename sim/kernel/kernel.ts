// Virtual time. Peers are ordinary asynchronous code, so an event is over only when every promise reaction that it set
// off has run. A tick queued from inside a microtask runs at exactly that point, and is far cheaper than setImmediate.
import { SeineError } from '../../src/common/errors.ts'
import { EventQueue, type Queued } from './event-queue.ts'
import { Fingerprint } from './fingerprint.ts'

/** Events between turns of the real event loop, which signals and progress reports need. */
const EVENTS_PER_TURN = 20_000

/** One life of one program. Its events are dropped once it is dead, and held back while it is frozen. */
export interface Process {
  alive: boolean
  held: SimEvent[] | undefined
}

export interface SimEvent extends Queued {
  action: (() => void) | undefined
  readonly process: Process | undefined
  readonly cause: number
  readonly hops: number
}

export const NO_CAUSE = -1

export class Kernel {
  now = 0
  events = 0
  /** What the running event follows from: a number of the caller's choosing, which the events it schedules inherit. */
  cause = NO_CAUSE
  /** Network hops in the chain from that cause to the running event. */
  hops = 0
  readonly fingerprint = new Fingerprint()
  private readonly queue = new EventQueue<SimEvent>()
  private scheduled = 0
  private running = false

  /** `hops` is how many network hops lie between the running event and this one. */
  schedule(delayMs: number, action: () => void, process?: Process, hops = 0): SimEvent {
    const time = this.now + Math.max(0, delayMs)
    const event = {
      time,
      order: this.scheduled++,
      slot: -1,
      action,
      process,
      cause: this.cause,
      hops: this.hops + hops,
    }
    if (time !== Infinity) this.queue.add(event)
    return event
  }

  cancel(event: SimEvent): void {
    event.action = undefined
    this.queue.remove(event)
  }

  sleep(delayMs: number): Promise<void> {
    return new Promise((resolve) => this.schedule(delayMs, resolve))
  }

  /** For work that nobody waits for: if it fails, so does the run. */
  spawn(work: Promise<unknown>): void {
    work.catch((error: unknown) => this.halt(error))
  }

  halt(error: unknown): void {
    this.schedule(0, () => {
      throw error
    })
  }

  /** Starts a new chain of causes at the running event. */
  beginCause(cause: number): void {
    this.cause = cause
    this.hops = 0
  }

  freeze(process: Process): void {
    process.held ??= []
  }

  thaw(process: Process): void {
    for (const event of process.held ?? []) {
      event.time = this.now
      event.order = this.scheduled++
      this.queue.add(event)
    }
    process.held = undefined
  }

  /** Advances time until the work settles. Rejects with code `STALLED` if it cannot, or has not within the limit. */
  run<T>(work: Promise<T> | (() => Promise<T>), limitMs = Infinity): Promise<T> {
    if (this.running) throw new Error('The kernel is running already. Inside a run, await the work itself.')
    this.running = true
    const deadline = this.now + limitMs
    const drained = Promise.resolve()
    return new Promise<T>((resolve, reject) => {
      let finish: (() => void) | undefined
      const tick = (): void => process.nextTick(turn)
      const turn = (): void => {
        if (finish !== undefined) {
          this.end(finish)
          return
        }
        try {
          this.step(deadline, limitMs)
        } catch (error) {
          finish = (): void => reject(error)
        }
        if (this.events % EVENTS_PER_TURN === 0) setImmediate(turn)
        else drained.then(tick)
      }
      const started = async (): Promise<T> => (typeof work === 'function' ? work() : work)
      started().then(
        (value) => {
          finish ??= (): void => resolve(value)
        },
        (error: unknown) => {
          finish ??= (): void => reject(error)
        },
      )
      drained.then(tick)
    })
  }

  private end(settle: () => void): void {
    this.running = false
    this.beginCause(NO_CAUSE)
    settle()
  }

  private step(deadline: number, limitMs: number): void {
    const event = this.queue.first()
    if (event === undefined) throw new SeineError('STALLED', 'The simulation waits for something that cannot happen.')
    if (event.time > deadline) {
      throw new SeineError('STALLED', `The simulated work was not done after ${limitMs / 1000} s of virtual time.`)
    }
    this.queue.remove(event)
    this.now = event.time
    this.events++
    const { process, action } = event
    if (process?.alive === false) return
    if (process?.held) {
      process.held.push(event)
      return
    }
    this.cause = event.cause
    this.hops = event.hops
    this.fingerprint.add((event.time * 1000) % 2 ** 31)
    action?.()
  }
}
