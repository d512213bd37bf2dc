// An index of closed intervals, each with a value: a list of blocks, each a list of intervals, all sorted by low and
// then by high. Beside each block stands its highest high, so a search skips the blocks that end too early and stops
// at the first interval that starts too late. Blocks are short, so an insertion moves little; a search reads in order.
import { INTERVALS_PER_BLOCK } from '../limits.ts'
import { type Heap, NONE } from './heap.ts'
import type { Found } from './id-lists.ts'
import { ITEMS, LENGTH, withGap, without } from './list.ts'

// An entry of either level is [low (float), high (float), value, note]. A block's entry has the block as its value.
const HIGH = 2
const VALUE = 4
const NOTE = 5
const ENTRY = 6

function write(heap: Heap, entry: number, low: number, high: number, value: number): void {
  heap.floats[entry >> 1] = low
  heap.floats[(entry + HIGH) >> 1] = high
  heap.words[entry + VALUE] = value
  heap.words[entry + NOTE] = NONE
}

function isAfter({ floats }: Heap, entry: number, low: number, high: number): boolean {
  const own = floats[entry >> 1]
  return own > low || (own === low && floats[(entry + HIGH) >> 1] > high)
}

/** The offset in `list` of the first entry that sorts after the interval. A block sorts as its first interval does. */
function offsetAfter(heap: Heap, list: number, low: number, high: number, ofBlocks: boolean): number {
  let from = 0
  let to = heap.words[list + LENGTH] / ENTRY
  while (from < to) {
    const middle = (from + to) >> 1
    const entry = list + ITEMS + middle * ENTRY
    if (isAfter(heap, ofBlocks ? heap.words[entry + VALUE] + ITEMS : entry, low, high)) to = middle
    else from = middle + 1
  }
  return from * ENTRY
}

function blockOffset(heap: Heap, index: number, low: number, high: number): number {
  return Math.max(0, offsetAfter(heap, index, low, high, true) - ENTRY)
}

function summarise(heap: Heap, entry: number, block: number): void {
  const { words, floats } = heap
  let highest = Number.NEGATIVE_INFINITY
  for (let at = block + ITEMS, end = at + words[block + LENGTH]; at < end; at += ENTRY) {
    highest = Math.max(highest, floats[(at + HIGH) >> 1])
  }
  write(heap, entry, floats[(block + ITEMS) >> 1], highest, block)
}

function splitBlock(heap: Heap, index: number, offset: number): number {
  const half = (INTERVALS_PER_BLOCK / 2) * ENTRY
  const block = heap.words[index + ITEMS + offset + VALUE]
  const upper = withGap(heap, NONE, 0, half)
  heap.words.copyWithin(upper + ITEMS, block + ITEMS + half, block + ITEMS + 2 * half)
  const lower = without(heap, block, half, half)
  const grown = withGap(heap, index, offset + ENTRY, ENTRY)
  summarise(heap, grown + ITEMS + offset, lower)
  summarise(heap, grown + ITEMS + offset + ENTRY, upper)
  return grown
}

function findEntry(heap: Heap, index: number, low: number, high: number): number {
  if (index === NONE) return NONE
  const block = heap.words[index + ITEMS + blockOffset(heap, index, low, high) + VALUE]
  const offset = offsetAfter(heap, block, low, high, false)
  const entry = block + ITEMS + offset - ENTRY
  return offset > 0 && heap.floats[entry >> 1] === low && heap.floats[(entry + HIGH) >> 1] === high ? entry : NONE
}

/** The value of exactly this interval, or NONE. The empty index is NONE. */
export function findInterval(heap: Heap, index: number, low: number, high: number): number {
  const entry = findEntry(heap, index, low, high)
  return entry === NONE ? NONE : heap.words[entry + VALUE]
}

/** Stores a second number beside the value of an interval that the index has. It starts as NONE. */
export function noteInterval(heap: Heap, index: number, low: number, high: number, note: number): void {
  heap.words[findEntry(heap, index, low, high) + NOTE] = note
}

/** Adds an interval that the index does not have, and returns the index, which may have moved. */
export function withInterval(heap: Heap, index: number, low: number, high: number, value: number): number {
  const target = index === NONE ? withGap(heap, NONE, 0, ENTRY) : index
  if (index === NONE) write(heap, target + ITEMS, low, high, NONE)
  const offset = index === NONE ? 0 : blockOffset(heap, index, low, high)
  const entry = target + ITEMS + offset
  const place = offsetAfter(heap, heap.words[entry + VALUE], low, high, false)
  const block = withGap(heap, heap.words[entry + VALUE], place, ENTRY)
  write(heap, block + ITEMS + place, low, high, value)
  write(heap, entry, Math.min(low, heap.floats[entry >> 1]), Math.max(high, heap.floats[(entry + HIGH) >> 1]), block)
  return heap.words[block + LENGTH] === INTERVALS_PER_BLOCK * ENTRY ? splitBlock(heap, target, offset) : target
}

/** Removes an interval that the index has, and returns the index, which may have moved. */
export function withoutInterval(heap: Heap, index: number, low: number, high: number): number {
  const offset = blockOffset(heap, index, low, high)
  const before = heap.words[index + ITEMS + offset + VALUE]
  const block = without(heap, before, offsetAfter(heap, before, low, high, false) - ENTRY, ENTRY)
  if (block === NONE) return without(heap, index, offset, ENTRY)
  summarise(heap, index + ITEMS + offset, block)
  return index
}

/**
 * Reports the value of each interval that starts no later than `most` and ends no earlier than `least`. Given
 * `notes`, an interval that has a note adds that instead.
 */
export function overlapping(
  { words, floats }: Heap,
  index: number,
  least: number,
  most: number,
  report: (value: number) => void,
  notes?: Found,
): void {
  for (let entry = index + ITEMS, last = entry + words[index + LENGTH]; entry < last; entry += ENTRY) {
    if (floats[entry >> 1] > most) return
    if (floats[(entry + HIGH) >> 1] < least) continue
    const block = words[entry + VALUE]
    const lists = notes?.reserve(INTERVALS_PER_BLOCK)
    let count = notes?.count ?? 0
    for (let at = block + ITEMS, end = at + words[block + LENGTH]; at < end && floats[at >> 1] <= most; at += ENTRY) {
      if (floats[(at + HIGH) >> 1] < least) continue
      const note = words[at + NOTE]
      if (lists !== undefined && note !== 0) lists[count++] = note
      else report(words[at + VALUE])
    }
    if (notes) notes.count = count
  }
}
