import type { Contestant, Timing } from './contestant.ts'

/** An engine is warm when two windows in a row are no faster than the best before them. */
export interface WarmUp {
  readonly windowSeconds: number
  readonly leastWindows: number
  readonly mostWindows: number
}

export const OWN_WARM_UP: WarmUp = { windowSeconds: 0.25, leastWindows: 3, mostWindows: 12 }
/** A Java engine speeds up in stages, with seconds between them in which it only seems level. */
export const RIVAL_WARM_UP: WarmUp = { windowSeconds: 2, leastWindows: 4, mostWindows: 10 }
/** A window must be this much faster to count as faster. */
const GAIN = 1.05
/** Documents are asked for in slices that grow to about this long, so that a slow engine stops on time. */
const SLICE_SECONDS = 0.05

/** Times one engine, in documents a second. */
export class Runner {
  private readonly contestant: Contestant
  private readonly clock: keyof Timing
  private readonly counts: number[] | undefined
  private slice = 1
  private next = 0

  /** Every count that the engine gives is held against `counts`, or fills a gap there. */
  constructor(contestant: Contestant, clock: keyof Timing, counts: number[] | undefined) {
    this.contestant = contestant
    this.clock = clock
    this.counts = counts
  }

  /** Goes round the first `documents` until the rate is level. */
  async warmUp(documents: number, { windowSeconds, leastWindows, mostWindows }: WarmUp): Promise<void> {
    let best = 0
    for (let windows = 0, level = 0; windows < mostWindows && (windows < leastWindows || level < 2); windows++) {
      const rate = await this.sample(documents, windowSeconds)
      level = rate > GAIN * best ? 0 : level + 1
      best = Math.max(best, rate)
    }
  }

  sample(documents: number, seconds: number, churn = 0): Promise<number> {
    return this.rate(0, documents, seconds, Infinity, churn)
  }

  /** Each of these documents once, or as many as the time allows. */
  pass(from: number, to: number, seconds: number): Promise<number> {
    this.next = from
    return this.rate(from, to, seconds, to - from)
  }

  /** Goes round the documents, from where it last stopped, until it has spent the time or done enough of them. */
  private async rate(from: number, to: number, allowed: number, enough: number, churn = 0): Promise<number> {
    let documents = 0
    let seconds = 0
    while (seconds < allowed && documents < enough) {
      const start = this.next < to ? this.next : from
      this.next = Math.min(to, start + this.slice)
      const pass = await this.contestant.pass(start, this.next, churn)
      if (this.counts) this.check(start, pass.matches, this.counts)
      if (pass[this.clock] < SLICE_SECONDS / 2) this.slice = Math.min(to, 2 * this.slice)
      documents += this.next - start
      seconds += pass[this.clock]
    }
    return documents / seconds
  }

  private check(start: number, matches: number[], counts: number[]): void {
    for (let document = start; document < this.next; document++) {
      const count = matches[document - start]
      counts[document] ??= count
      if (count === counts[document]) continue
      throw new Error(
        `${this.contestant.name} matched ${count} queries in document ${document}, not ${counts[document]}.`,
      )
    }
  }
}
