export interface Estimate {
  readonly mean: number
  /** Half the width of the mean's 95% confidence interval; undefined for a single sample. */
  readonly margin: number | undefined
}

/** The 97.5th percentile of Student's t, by degrees of freedom from 1. */
const STUDENT_T = [12.706, 4.303, 3.182, 2.776, 2.571, 2.447, 2.365, 2.306, 2.262, 2.228]
const NORMAL = 1.959964

export function sum(values: Iterable<number>): number {
  let total = 0
  for (const value of values) total += value
  return total
}

export function estimate(samples: readonly number[]): Estimate {
  const mean = sum(samples) / samples.length
  const freedom = samples.length - 1
  if (freedom < 1) return { mean, margin: undefined }
  const variance = sum(samples.map((sample) => (sample - mean) ** 2)) / freedom
  // Beyond the table, Fisher's expansion is right to three places.
  const t = STUDENT_T[freedom - 1] ?? NORMAL + 2.372 / freedom + 2.823 / freedom ** 2 + 2.556 / freedom ** 3
  return { mean, margin: t * Math.sqrt(variance / samples.length) }
}

/** The share of the total that the fullest part of the peers has. `ranked` is in descending order. */
export function topShare(ranked: readonly number[], part: number): number {
  const total = sum(ranked)
  const peers = ranked.length * part
  const whole = Math.floor(peers)
  return total === 0 ? 0 : (sum(ranked.slice(0, whole)) + (peers - whole) * (ranked[whole] ?? 0)) / total
}
