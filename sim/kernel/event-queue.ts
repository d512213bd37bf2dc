export interface Queued {
  time: number
  /** Breaks ties, so that events of one instant run in the order in which they were scheduled. */
  order: number
  /** Its place in the heap, or -1. Only the queue writes it. */
  slot: number
}

/** Children of each node. Four times fit one cache line, and halve the depth. */
const ARITY = 4

/**
 * A heap that can remove from the middle: most timers are timeouts, and are cancelled long before they fire. The times
 * lie in an array of their own, so that comparing them does not fetch each event from memory.
 */
export class EventQueue<T extends Queued> {
  private readonly heap: T[] = []
  private times = new Float64Array(1024)

  get size(): number {
    return this.heap.length
  }

  first(): T | undefined {
    return this.heap[0]
  }

  add(event: T): void {
    if (this.heap.push(event) > this.times.length) {
      const times = new Float64Array(2 * this.times.length)
      times.set(this.times)
      this.times = times
    }
    this.rise(event, event.time, this.heap.length - 1)
  }

  remove(event: T): void {
    const { slot } = event
    if (slot < 0) return
    event.slot = -1
    const last = this.heap.pop()
    if (last === undefined || last === event) return
    const time = this.times[this.heap.length]
    if (slot > 0 && this.isBefore(last, time, parentOf(slot))) this.rise(last, time, slot)
    else this.sink(last, time, slot)
  }

  private rise(event: T, time: number, from: number): void {
    let slot = from
    for (let parent = parentOf(slot); slot > 0 && this.isBefore(event, time, parent); parent = parentOf(slot)) {
      this.put(this.heap[parent], this.times[parent], slot)
      slot = parent
    }
    this.put(event, time, slot)
  }

  private sink(event: T, time: number, from: number): void {
    const { heap, times } = this
    let slot = from
    for (let first = ARITY * slot + 1; first < heap.length; first = ARITY * slot + 1) {
      const end = Math.min(first + ARITY, heap.length)
      let least = first
      for (let child = first + 1; child < end; child++) {
        if (this.isBefore(heap[child], times[child], least)) least = child
      }
      if (this.isBefore(event, time, least)) break
      this.put(heap[least], times[least], slot)
      slot = least
    }
    this.put(event, time, slot)
  }

  private put(event: T, time: number, slot: number): void {
    this.heap[slot] = event
    this.times[slot] = time
    event.slot = slot
  }

  private isBefore(event: T, time: number, slot: number): boolean {
    const other = this.times[slot]
    return time < other || (time === other && event.order < this.heap[slot].order)
  }
}

function parentOf(slot: number): number {
  return ((slot - 1) / ARITY) | 0
}
