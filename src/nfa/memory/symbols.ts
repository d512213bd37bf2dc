import { hash32 } from '../../common/hash.ts'
import { type Heap, NONE, roundSize } from './heap.ts'
import { findValue, lookUp, withKey, withoutKey } from './table.ts'

// A symbol is the address of [references, mark, length, next with the same hash, UTF-16 units…].
const REFERENCES = 0
/** For the owner of the symbols to use. It starts as 0, and that of NONE is always 0. */
export const MARK = 1
const LENGTH = 2
const NEXT = 3
const TEXT = 4

function wordsFor(length: number): number {
  return roundSize(TEXT + ((length + 1) >> 1))
}

function keyOf(text: string): number {
  return hash32(text) | 1
}

/** Counted, interned strings in a heap. Unlike a Map it has no limit of 2^24 keys, and keeps no query's text alive. */
export class Symbols {
  private readonly heap: Heap
  private table = NONE
  /** No longer text was ever interned, so a long description is never hashed to learn that nobody asked for it. */
  private longest = 0

  constructor(heap: Heap) {
    this.heap = heap
  }

  /** The symbol for this text, or NONE. */
  find(text: string): number {
    if (text.length > this.longest) return NONE
    const words = this.heap.words
    let symbol = lookUp(words, this.table, keyOf(text))
    while (symbol !== NONE && !(words[symbol + LENGTH] === text.length && this.occursAt(symbol, text, 0))) {
      symbol = words[symbol + NEXT]
    }
    return symbol
  }

  /** The symbol for this text, which lives until it is released as often as it was retained. */
  retain(text: string): number {
    const symbol = this.find(text) || this.create(text)
    this.heap.words[symbol + REFERENCES]++
    return symbol
  }

  release(symbol: number): void {
    const words = this.heap.words
    if (--words[symbol + REFERENCES] > 0) return
    const key = keyOf(this.text(symbol))
    const head = findValue(words, this.table, key)
    let link = head
    while (words[link] !== symbol) link = words[link] + NEXT
    words[link] = words[symbol + NEXT]
    this.heap.release(symbol, wordsFor(words[symbol + LENGTH]))
    if (words[head] === NONE) this.table = withoutKey(this.heap, this.table, key)
  }

  length(symbol: number): number {
    return this.heap.words[symbol + LENGTH]
  }

  unitAt(symbol: number, index: number): number {
    return this.heap.units[2 * (symbol + TEXT) + index]
  }

  text(symbol: number): string {
    return Buffer.from(this.heap.words.buffer, 4 * (symbol + TEXT), 2 * this.length(symbol)).toString('utf16le')
  }

  /** `text` must have at least the symbol's length from `start` on. */
  occursAt(symbol: number, text: string, start: number): boolean {
    const units = this.heap.units
    const first = 2 * (symbol + TEXT)
    for (let i = this.length(symbol) - 1; i >= 0; i--) if (units[first + i] !== text.charCodeAt(start + i)) return false
    return true
  }

  private create(text: string): number {
    const symbol = this.heap.allocate(wordsFor(text.length))
    const { words, units } = this.heap
    words[symbol + LENGTH] = text.length
    for (let i = 0; i < text.length; i++) units[2 * (symbol + TEXT) + i] = text.charCodeAt(i)
    this.longest = Math.max(this.longest, text.length)
    const key = keyOf(text)
    const head = findValue(words, this.table, key)
    if (head === NONE) {
      this.table = withKey(this.heap, this.table, key, symbol)
    } else {
      words[symbol + NEXT] = words[head]
      words[head] = symbol
    }
    return symbol
  }
}
