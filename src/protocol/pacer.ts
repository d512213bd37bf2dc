import type { Clock } from './ports.ts'
import type { Scheduler } from './scheduler.ts'

/** Work between two looks at the sockets. */
const SLICE_MS = 25

/**
 * Runs heavy work in slices, in the order that it was given. Without it, a burst of documents would keep a peer from
 * its heartbeats and its user for seconds, and the others would give it up just when it is busiest.
 */
export class Pacer {
  private readonly clock: Clock
  private readonly scheduler: Scheduler
  private readonly waiting: (() => void)[] = []
  private busyMs = 0

  constructor(clock: Clock, scheduler: Scheduler) {
    this.clock = clock
    this.scheduler = scheduler
  }

  /** Runs the work at once, unless this slice is spent. Only its synchronous part is counted. */
  run<T>(work: () => T | Promise<T>): T | Promise<T> {
    if (this.waiting.length === 0 && this.busyMs < SLICE_MS) return this.timed(work)
    return new Promise((resolve) => {
      if (this.waiting.push(() => resolve((async (): Promise<T> => this.timed(work))())) === 1) this.pause()
    })
  }

  /** Visits the items in as many slices as that takes. */
  async each<T>(items: readonly T[], visit: (item: T, index: number) => void): Promise<void> {
    let index = 0
    const some = (): void => {
      const end = this.clock.now() + SLICE_MS
      do visit(items[index], index)
      while (++index < items.length && this.clock.now() < end)
    }
    while (index < items.length) await this.run(some)
  }

  private timed<T>(work: () => T): T {
    const busyMs = this.busyMs
    const started = this.clock.now()
    try {
      return work()
    } finally {
      this.busyMs = busyMs + this.clock.now() - started
    }
  }

  private pause(): void {
    const resume = (): void => {
      this.busyMs = 0
      while (this.waiting.length > 0 && (this.busyMs < SLICE_MS || this.scheduler.stopped)) {
        // It stays in line while it runs, so that work which it adds queues behind the rest.
        this.waiting[0]()
        this.waiting.shift()
      }
      if (this.waiting.length > 0) this.pause()
    }
    this.scheduler.after(0, resume, resume)
  }
}
