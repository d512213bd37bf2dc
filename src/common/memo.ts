/**
 * Remembers a pure function of an object on the object itself, where no copy or encoding of it sees it. A WeakMap would
 * keep each result through to a full garbage collection. Simulated peers share objects, and so this work.
 */
export function memoOn<Owner extends object, T>(derive: (owner: Owner) => T): (owner: Owner, known?: T) => T {
  const slot = Symbol()
  return (owner: Owner & { readonly [slot]?: T }, known?: T): T => {
    const kept = owner[slot]
    if (kept !== undefined) return kept
    const value = known ?? derive(owner)
    Object.defineProperty(owner, slot, { value })
    return value
  }
}
