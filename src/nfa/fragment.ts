import { getOrCreate, tally } from '../common/collections.ts'
import type { Namespaces } from '../plan/plan.ts'
import { joinKeys, labelsIn, selectorOf } from './keys.ts'

/** A transition out of a fragment. `target` is the relative key of the state, or bucket, that starts the next one. */
export interface Link {
  readonly fragment: string
  readonly target: string
}

/** One plan of a subscription, at the state where its path ends. */
export interface Resident {
  readonly author: string
  readonly id: string
  readonly fragment: string
  /** Relative to the fragment. */
  readonly state: string
  /** The check. Without one, reaching the state is the match. */
  readonly query?: string
  readonly namespaces?: Namespaces
  /** The plan's anchor. */
  readonly token?: number
  readonly terms?: readonly number[]
}

/** Most states use one or two of these collections, so each is made when it is first needed. */
export class State {
  children?: Map<string, State>
  /** Labels that lead to other fragments, with how many links say so. */
  exits?: Map<string, number>
  /** The selectors of the buckets among those exits. */
  selectors?: Map<string, number>
  accepted?: Set<Resident>
  checked?: Set<Resident>

  get residents(): number {
    return (this.accepted?.size ?? 0) + (this.checked?.size ?? 0)
  }

  get isEmpty(): boolean {
    return !this.children?.size && !this.exits?.size && this.residents === 0
  }
}

/** A subtree of the automaton. Its states are those on the way to its links and residents, and no others. */
export class Fragment {
  readonly key: string
  readonly root: State = new State()
  size = 1

  constructor(key: string) {
    this.key = key
  }

  /** Returns the state that the item was put at. */
  add(item: Link | Resident): State {
    const labels = labelsIn('target' in item ? item.target : item.state)
    const exit = 'target' in item ? labels.pop() : undefined
    let state = this.root
    for (const label of labels) {
      state.children ??= new Map()
      state = getOrCreate(state.children, label, () => {
        this.size++
        return new State()
      })
    }
    if ('target' in item) countExit(state, exit, 1)
    else if (item.query === undefined) state.accepted = (state.accepted ?? new Set()).add(item)
    else state.checked = (state.checked ?? new Set()).add(item)
    return state
  }

  /** The item must have been added. Returns the state that it was at. */
  remove(item: Link | Resident): State {
    const labels = labelsIn('target' in item ? item.target : item.state)
    const exit = 'target' in item ? labels.pop() : undefined
    const trail = [this.root]
    for (const label of labels) trail.push(trail[trail.length - 1].children?.get(label) as State)
    const state = trail[labels.length]
    if ('target' in item) countExit(state, exit, -1)
    else (item.query === undefined ? state.accepted : state.checked)?.delete(item)
    for (let depth = labels.length; depth > 0 && trail[depth].isEmpty; depth--) {
      trail[depth - 1].children?.delete(labels[depth - 1])
      this.size--
    }
    return state
  }

  /** Every state with its key, parents first. */
  *states(): Generator<[key: string, state: State]> {
    const queue: [string, State][] = [[this.key, this.root]]
    for (const [key, state] of queue) {
      yield [key, state]
      for (const [label, child] of state.children ?? []) queue.push([joinKeys(key, `/${label}`), child])
    }
  }
}

function countExit(state: State, label: string | undefined, change: number): void {
  if (label === undefined) return
  state.exits ??= new Map()
  tally(state.exits, label, change)
  const selector = selectorOf(label)
  if (selector === undefined) return
  state.selectors ??= new Map()
  tally(state.selectors, selector, change)
}
