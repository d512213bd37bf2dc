/** Lets at most `width` holders of one key through at a time, in the order that they came. */
export class KeyedGate {
  readonly #width: number
  readonly #keys = new Map<string, { inside: number; waiting: Set<() => void> }>()

  constructor(width: number) {
    this.#width = width
  }

  /** Resolves with the function that leaves. Rejects with the signal's reason if it aborts first. */
  async enter(key = '', signal?: AbortSignal): Promise<() => void> {
    signal?.throwIfAborted()
    const line = this.#keys.get(key) ?? { inside: 0, waiting: new Set() }
    this.#keys.set(key, line)
    if (line.inside < this.#width) line.inside++
    else await waitIn(line.waiting, signal)
    return (): void => {
      const [next] = line.waiting
      if (next) next()
      else if (--line.inside === 0) this.#keys.delete(key)
    }
  }

  async run<T>(key: string, signal: AbortSignal | undefined, work: () => Promise<T>): Promise<T> {
    const leave = await this.enter(key, signal)
    try {
      return await work()
    } finally {
      leave()
    }
  }
}

function waitIn(waiting: Set<() => void>, signal: AbortSignal | undefined): Promise<void> {
  return new Promise((resolve, reject) => {
    const giveUp = (): void => {
      waiting.delete(admit)
      reject(signal?.reason)
    }
    const admit = (): void => {
      waiting.delete(admit)
      signal?.removeEventListener('abort', giveUp)
      resolve()
    }
    waiting.add(admit)
    signal?.addEventListener('abort', giveUp, { once: true })
  })
}
