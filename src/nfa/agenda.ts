// An item is a state to enter, and what it is entered with.
const STATE = 0
/** A set; or the field of a group, negated; or, plus one, the spans from which the state's interval picks a set. */
const NODES = 1
/** The sets kept aside by `DEPART`, as a chain of [set, next] cells. */
const ASIDE = 2
/** The top of the sets' heap when the item was added: nothing that it needs lies above. */
const TOP = 3
const WORDS = 4
export const ITEM = { STATE, NODES, ASIDE, TOP, WORDS } as const

/** The states that a walk has yet to enter, as a stack. */
export class Agenda {
  items = new Int32Array(1024)
  /** In words. */
  length = 0

  /** Makes room for more items, for a caller that writes them itself. */
  reserve(count: number): Int32Array {
    const needed = this.length + count * WORDS
    if (needed > this.items.length) {
      const items = new Int32Array(2 * needed)
      items.set(this.items)
      this.items = items
    }
    return this.items
  }

  add(state: number, nodes: number, aside: number, top: number): void {
    const items = this.reserve(1)
    const item = this.length
    items[item + STATE] = state
    items[item + NODES] = nodes
    items[item + ASIDE] = aside
    items[item + TOP] = top
    this.length = item + WORDS
  }
}
