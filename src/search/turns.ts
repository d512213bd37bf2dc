import type { Services } from '../protocol/services.ts'
import { TURN_MS } from './limits.ts'

/** Returns a function to await between the steps of long work, which now and then lets other work in. */
export function takingTurns({ clock, scheduler }: Pick<Services, 'clock' | 'scheduler'>): () => Promise<void> {
  let turnEnds = clock.now() + TURN_MS
  return async (): Promise<void> => {
    if (clock.now() < turnEnds) return
    await scheduler.sleep(0)
    turnEnds = clock.now() + TURN_MS
  }
}
