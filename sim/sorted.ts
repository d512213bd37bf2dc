/** The index of the first item at or after a position, or the list's length. */
export function firstAtOrAfter(sorted: readonly { readonly position: number }[], position: number): number {
  let low = 0
  let high = sorted.length
  while (low < high) {
    const middle = (low + high) >>> 1
    if (sorted[middle].position < position) low = middle + 1
    else high = middle
  }
  return low
}
