/** Lists of integers, end to end: list `key` is from `starts[key]` to `starts[key + 1]` in `values`. */
export interface Lists {
  readonly starts: Int32Array
  readonly values: Int32Array
}

/** `fill` is called twice, to count and then to store, and must put the same values each time. */
export function buildLists(keys: number, fill: (put: (key: number, value: number) => void) => void): Lists {
  const starts = new Int32Array(keys + 1)
  fill((key) => starts[key + 1]++)
  for (let key = 0; key < keys; key++) starts[key + 1] += starts[key]
  const values = new Int32Array(starts[keys])
  const next = starts.slice()
  fill((key, value) => {
    values[next[key]++] = value
  })
  return { starts, values }
}

/** The total length of the lists of the first `count` keys. */
export function totalLength({ starts }: Lists, keys: Int32Array, count: number): number {
  let total = 0
  for (let i = 0; i < count; i++) total += starts[keys[i] + 1] - starts[keys[i]]
  return total
}
