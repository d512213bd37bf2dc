export interface Queued {
  time: number
  /** Breaks ties, so that events of one instant run in the order in which they were scheduled. */
  order: number
  /** Its place in the heap, or -1. Only the queue writes it. */
  slot: number
}

/** A binary heap that can remove from the middle: most timers are timeouts, and are cancelled long before they fire. */
export class EventQueue<T extends Queued> {
  private readonly heap: T[] = []

  get size(): number {
    return this.heap.length
  }

  first(): T | undefined {
    return this.heap[0]
  }

  add(event: T): void {
    this.heap.push(event)
    this.rise(event, this.heap.length - 1)
  }

  remove(event: T): void {
    const { slot } = event
    if (slot < 0) return
    event.slot = -1
    const last = this.heap.pop()
    if (last === undefined || last === event) return
    if (slot > 0 && isBefore(last, this.heap[(slot - 1) >> 1])) this.rise(last, slot)
    else this.sink(last, slot)
  }

  private rise(event: T, from: number): void {
    let slot = from
    while (slot > 0) {
      const parent = (slot - 1) >> 1
      if (!isBefore(event, this.heap[parent])) break
      this.put(this.heap[parent], slot)
      slot = parent
    }
    this.put(event, slot)
  }

  private sink(event: T, from: number): void {
    const { heap } = this
    let slot = from
    for (let child = 2 * slot + 1; child < heap.length; child = 2 * slot + 1) {
      if (child + 1 < heap.length && isBefore(heap[child + 1], heap[child])) child++
      if (!isBefore(heap[child], event)) break
      this.put(heap[child], slot)
      slot = child
    }
    this.put(event, slot)
  }

  private put(event: T, slot: number): void {
    this.heap[slot] = event
    event.slot = slot
  }
}

function isBefore(a: Queued, b: Queued): boolean {
  return a.time < b.time || (a.time === b.time && a.order < b.order)
}
