// A hash table from integers to integers, as one heap record: [count, mask, key, value, key, value, …], probed
// linearly. Key 0 marks a free slot and the empty table is NONE. A change may move the table, so each returns it.
import { type Heap, NONE } from './heap.ts'

export const COUNT = 0
export const MASK = 1
export const SLOTS = 2

/** Most states have one or two edges, and so short a table is quick to search even when full. */
const FULL_UP_TO = 2

function home(key: number, mask: number): number {
  const hash = Math.imul(key, 0x9e3779b1)
  return (hash ^ (hash >>> 16)) & mask
}

function wordsOf(capacity: number): number {
  return SLOTS + 2 * capacity
}

function holds(capacity: number, count: number): boolean {
  return capacity <= FULL_UP_TO ? count <= capacity : count * 4 <= capacity * 3
}

/** An empty table with room for `count` keys. */
export function createTable(heap: Heap, count: number): number {
  let capacity = 1
  while (!holds(capacity, count)) capacity *= 2
  const table = heap.allocate(wordsOf(capacity))
  heap.words[table + MASK] = capacity - 1
  return table
}

/** The address past the table's last slot. */
export function endOfTable(words: Int32Array, table: number): number {
  return table + wordsOf(words[table + MASK] + 1)
}

export function releaseTable(heap: Heap, table: number): void {
  heap.release(table, endOfTable(heap.words, table) - table)
}

/** The address of the value under `key`, or NONE. */
export function findValue(words: Int32Array, table: number, key: number): number {
  const mask = words[table + MASK]
  for (let slot = home(key, mask), left = mask; ; slot = (slot + 1) & mask, left--) {
    const found = words[table + SLOTS + 2 * slot]
    if (found === key) return table + SLOTS + 2 * slot + 1
    if (found === 0 || left === 0) return NONE
  }
}

/** The value under `key`, or NONE. */
export function lookUp(words: Int32Array, table: number, key: number): number {
  return table === NONE ? NONE : words[findValue(words, table, key)]
}

function place(words: Int32Array, table: number, key: number, value: number): void {
  const mask = words[table + MASK]
  let slot = home(key, mask)
  while (words[table + SLOTS + 2 * slot] !== 0) slot = (slot + 1) & mask
  words[table + SLOTS + 2 * slot] = key
  words[table + SLOTS + 2 * slot + 1] = value
  words[table + COUNT]++
}

function refit(heap: Heap, table: number, count: number): number {
  const fitted = count === 0 ? NONE : createTable(heap, count)
  const words = heap.words
  const end = endOfTable(words, table)
  for (let at = table + SLOTS; at < end; at += 2) if (words[at] !== 0) place(words, fitted, words[at], words[at + 1])
  releaseTable(heap, table)
  return fitted
}

/** Adds a key that the table does not have. */
export function withKey(heap: Heap, table: number, key: number, value: number): number {
  let target = table === NONE ? createTable(heap, 1) : table
  const count = heap.words[target + COUNT] + 1
  if (!holds(heap.words[target + MASK] + 1, count)) target = refit(heap, target, count)
  place(heap.words, target, key, value)
  return target
}

/** Removes a key that the table has. Later keys of its run move up, so no tombstone is left to slow a search. */
export function withoutKey(heap: Heap, table: number, key: number): number {
  const words = heap.words
  const mask = words[table + MASK]
  const slots = table + SLOTS
  let gap = (findValue(words, table, key) - slots) >> 1
  words[slots + 2 * gap] = 0
  for (let slot = (gap + 1) & mask; words[slots + 2 * slot] !== 0; slot = (slot + 1) & mask) {
    if (((slot - home(words[slots + 2 * slot], mask)) & mask) < ((slot - gap) & mask)) continue
    words[slots + 2 * gap] = words[slots + 2 * slot]
    words[slots + 2 * gap + 1] = words[slots + 2 * slot + 1]
    words[slots + 2 * slot] = 0
    gap = slot
  }
  const count = --words[table + COUNT]
  return count * 8 <= mask ? refit(heap, table, count) : table
}

/** Some value of a table that is not empty. */
export function anyValue(words: Int32Array, table: number): number {
  let at = table + SLOTS
  while (words[at] === 0) at += 2
  return words[at + 1]
}

export function valuesOf(words: Int32Array, table: number): number[] {
  const values: number[] = []
  if (table === NONE) return values
  for (let at = table + SLOTS; at < endOfTable(words, table); at += 2) if (words[at] !== 0) values.push(words[at + 1])
  return values
}
