import { Gate } from './async.ts'
import { getOrCreate } from './collections.ts'

/** Lets at most `width` holders of one key through at a time, in the order that they came. */
export class KeyedGate {
  readonly #width: number
  readonly #keys = new Map<string, Gate>()

  constructor(width: number) {
    this.#width = width
  }

  /** Resolves with the function that leaves. Rejects with the signal's reason if it aborts first. */
  async enter(key = '', signal?: AbortSignal): Promise<() => void> {
    signal?.throwIfAborted()
    const gate = getOrCreate(this.#keys, key, () => new Gate(this.#width))
    const leave = await gate.enter(signal)
    return (): void => {
      leave()
      if (gate.isEmpty) this.#keys.delete(key)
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
