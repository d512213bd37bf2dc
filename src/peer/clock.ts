import type { Clock } from '../protocol/ports.ts'

/** Node fires a timer at once if its delay does not fit 31 bits, which is under 25 days. Leases are longer. */
const LONGEST_TIMER_MS = 2 ** 31 - 1

/** The machine's clock. Stopping it cancels every timer, so nothing of a stopped peer runs or holds the process. */
export class SystemClock implements Clock {
  readonly #timers = new Set<NodeJS.Timeout>()
  #stopped = false

  /** How many timers are waiting. */
  get timers(): number {
    return this.#timers.size
  }

  now(): number {
    return performance.now()
  }

  wallTime(): number {
    return Date.now()
  }

  after(delayMs: number, action: () => void): () => void {
    if (this.#stopped) return (): void => {}
    let timer: NodeJS.Timeout
    const wait = (leftMs: number): void => {
      const fire = (): void => {
        this.#timers.delete(timer)
        if (leftMs > LONGEST_TIMER_MS) wait(leftMs - LONGEST_TIMER_MS)
        else action()
      }
      timer = setTimeout(fire, Math.max(0, Math.min(leftMs, LONGEST_TIMER_MS)))
      this.#timers.add(timer)
    }
    wait(delayMs)
    return (): void => {
      clearTimeout(timer)
      this.#timers.delete(timer)
    }
  }

  stop(): void {
    this.#stopped = true
    for (const timer of this.#timers) clearTimeout(timer)
    this.#timers.clear()
  }
}
