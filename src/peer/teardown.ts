import { messageOf } from '../common/errors.ts'
import type { Log } from '../protocol/ports.ts'

/** Closes what was opened, last first and only once. A step that fails or overruns does not keep the rest open. */
export class Teardown {
  readonly #log: Log
  readonly #steps: { close(): unknown; timeoutMs?: number }[] = []
  #done: Promise<void> | undefined

  constructor(log: Log) {
    this.#log = log
  }

  add(close: () => unknown, timeoutMs?: number): void {
    this.#steps.unshift({ close, timeoutMs })
  }

  run(): Promise<void> {
    this.#done ??= this.#closeAll()
    return this.#done
  }

  async #closeAll(): Promise<void> {
    for (const { close, timeoutMs } of this.#steps) {
      let timer: NodeJS.Timeout | undefined
      const overrun = new Promise((_, reject) => {
        if (timeoutMs !== undefined) timer = setTimeout(reject, timeoutMs, `it took over ${timeoutMs} ms`)
      })
      try {
        await Promise.race([close(), overrun])
      } catch (error) {
        this.#log.warn({ error: messageOf(error) }, 'A part of the peer did not stop cleanly')
      }
      clearTimeout(timer)
    }
  }
}
