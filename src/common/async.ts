/** Runs tasks at most `width` at a time, in the order that they were given. */
export class Gate {
  private free: number
  private readonly waiting: (() => void)[] = []

  constructor(width: number) {
    this.free = width
  }

  /** Resolves, once there is room, with the function that gives the room back. */
  async enter(): Promise<() => void> {
    if (this.free > 0) this.free--
    else await new Promise<void>((resolve) => this.waiting.push(resolve))
    return (): void => {
      const next = this.waiting.shift()
      if (next) next()
      else this.free++
    }
  }

  async run<T>(task: () => Promise<T>): Promise<T> {
    const leave = await this.enter()
    try {
      return await task()
    } finally {
      leave()
    }
  }
}
