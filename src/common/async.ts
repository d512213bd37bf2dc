/** Runs tasks at most `width` at a time, in the order that they were given. */
export class Gate {
  private readonly width: number
  private readonly waiting = new Set<() => void>()
  private inside = 0

  constructor(width: number) {
    this.width = width
  }

  get isEmpty(): boolean {
    return this.inside === 0
  }

  /** Resolves, once there is room, with the function that gives it back. Rejects if the signal aborts first. */
  async enter(signal?: AbortSignal): Promise<() => void> {
    signal?.throwIfAborted()
    if (this.inside < this.width) this.inside++
    else await this.wait(signal)
    return (): void => {
      const [next] = this.waiting
      if (next) next()
      else this.inside--
    }
  }

  async run<T>(task: () => Promise<T>, signal?: AbortSignal): Promise<T> {
    const leave = await this.enter(signal)
    try {
      return await task()
    } finally {
      leave()
    }
  }

  private wait(signal: AbortSignal | undefined): Promise<void> {
    return new Promise((resolve, reject) => {
      const giveUp = (): void => {
        this.waiting.delete(admit)
        reject(signal?.reason)
      }
      const admit = (): void => {
        this.waiting.delete(admit)
        signal?.removeEventListener('abort', giveUp)
        resolve()
      }
      this.waiting.add(admit)
      signal?.addEventListener('abort', giveUp, { once: true })
    })
  }
}
