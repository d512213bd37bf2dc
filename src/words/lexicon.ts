import { mix32 } from '../common/hash.ts'
import { ANY_FIELD } from './ast.ts'
import { withRoom } from './columns.ts'
import { ANY_WORD } from './normal-form.ts'
import { ALWAYS } from './program.ts'
import { hashWord } from './split.ts'
import type { WordTable } from './word-table.ts'

/** The answer for a word or field that no query uses. */
export const UNKNOWN = -1

/** The owner of a field's own symbol. That of a word is its field or `ALWAYS`, and that of a pair its first word. */
const NO_OWNER = -1

function slotHash(owner: number, wordHash: number): number {
  return mix32(wordHash ^ Math.imul(owner, 0x9e3779b1)) | 0
}

/**
 * Numbers the words and fields that queries use, and forgets each when its last use is released. It is not a `Map`,
 * so that a document's words can be looked up without making strings of them.
 */
export class Lexicon {
  /** By symbol: how many times it is in use. */
  uses = new Int32Array(8)
  /** By symbol: how many symbols it owns. */
  owned = new Int32Array(8)
  /** How many pairs there are. */
  pairs = 0
  private owners = new Int32Array(8)
  private readonly spellings: string[] = ['']
  private readonly freeSymbols: number[] = []
  private readonly fields = new Map<string, number>()
  /** Open addressing, at most half full. A slot is a hash and a symbol, with `ALWAYS` for none. */
  private slots = new Int32Array(16)

  /** All symbols are below this. */
  get limit(): number {
    return this.spellings.length
  }

  get hasFields(): boolean {
    return this.fields.size > 0
  }

  spelling(symbol: number): string {
    return this.spellings[symbol]
  }

  isField(symbol: number): boolean {
    return this.owners[symbol] === NO_OWNER
  }

  findField(name: string): number {
    return this.fields.get(name) ?? UNKNOWN
  }

  /**
   * Fills `symbols` with those of the first `count` word numbers of a text within the field `owner`, or `UNKNOWN`.
   * A large lexicon is not in the processor's cache, so it is read in stages whose waits for memory overlap.
   */
  findWords(owner: number, words: WordTable, numbers: Int32Array, count: number, symbols: Int32Array): void {
    const { slots, spellings } = this
    const mask = slots.length - 2
    for (let i = 0; i < count; i++) symbols[i] = slots[(slotHash(owner, words.hashes[numbers[i]]) & mask) + 1]
    for (let i = 0; i < count; i++) symbols[i] = spellings[symbols[i]].length
    for (let i = 0; i < count; i++) {
      symbols[i] = symbols[i] === 0 ? UNKNOWN : this.findWord(owner, words, numbers[i])
    }
  }

  findWord(owner: number, words: WordTable, number: number): number {
    const { slots } = this
    const hash = slotHash(owner, words.hashes[number])
    const mask = slots.length - 2
    for (let slot = hash & mask; slots[slot + 1] !== ALWAYS; slot = (slot + 2) & mask) {
      const symbol = slots[slot + 1]
      // Equal spellings with equal hashes have equal owners, since the hash is one-to-one in the owner.
      if (slots[slot] === hash && words.spells(number, this.spellings[symbol])) return symbol
    }
    return UNKNOWN
  }

  /** Counts one more use. */
  acquire(field: string, word: string, next?: string): number {
    let symbol = field === ANY_FIELD ? ALWAYS : this.internField(field)
    if (word !== ANY_WORD) symbol = this.internWord(symbol, word)
    if (next !== undefined) symbol = this.internWord(symbol, next)
    this.uses[symbol]++
    return symbol
  }

  release(symbol: number): void {
    if (symbol === ALWAYS || --this.uses[symbol] > 0) return
    const owner = this.owners[symbol]
    if (owner === NO_OWNER) this.fields.delete(this.spellings[symbol])
    else {
      const spelling = this.spellings[symbol]
      this.vacate(this.slotOf(slotHash(owner, hashWord(spelling)), spelling))
      this.countOwned(owner, -1)
      this.release(owner)
    }
    this.spellings[symbol] = ''
    this.freeSymbols.push(symbol)
  }

  private internField(name: string): number {
    const symbol = this.fields.get(name) ?? this.newSymbol(NO_OWNER, name)
    this.fields.set(name, symbol)
    return symbol
  }

  private internWord(owner: number, word: string): number {
    const hash = slotHash(owner, hashWord(word))
    const slot = this.slotOf(hash, word)
    if (this.slots[slot + 1] !== ALWAYS) return this.slots[slot + 1]
    const symbol = this.newSymbol(owner, word)
    this.slots[slot] = hash
    this.slots[slot + 1] = symbol
    if (owner !== ALWAYS) this.uses[owner]++
    this.countOwned(owner, 1)
    if (4 * this.limit > this.slots.length) this.growSlots()
    return symbol
  }

  private countOwned(owner: number, change: number): void {
    this.owned[owner] += change
    if (owner !== ALWAYS && !this.isField(owner)) this.pairs += change
  }

  private newSymbol(owner: number, spelling: string): number {
    const symbol = this.freeSymbols.pop() ?? this.limit
    this.spellings[symbol] = spelling
    this.uses = withRoom(this.uses, symbol + 1)
    this.owned = withRoom(this.owned, symbol + 1)
    this.owners = withRoom(this.owners, symbol + 1)
    this.owners[symbol] = owner
    return symbol
  }

  /** The word's slot, or the empty one where it belongs. */
  private slotOf(hash: number, word: string): number {
    const { slots } = this
    const mask = slots.length - 2
    let slot = hash & mask
    while (slots[slot + 1] !== ALWAYS && !(slots[slot] === hash && this.spellings[slots[slot + 1]] === word)) {
      slot = (slot + 2) & mask
    }
    return slot
  }

  /** Shifts later entries back into the hole, so that no tombstones build up. */
  private vacate(slot: number): void {
    const { slots } = this
    const mask = slots.length - 2
    let hole = slot
    for (let next = (hole + 2) & mask; slots[next + 1] !== ALWAYS; next = (next + 2) & mask) {
      if (((next - (slots[next] & mask)) & mask) < ((next - hole) & mask)) continue
      slots.copyWithin(hole, next, next + 2)
      hole = next
    }
    slots[hole + 1] = ALWAYS
  }

  private growSlots(): void {
    const old = this.slots
    const slots = new Int32Array(2 * old.length)
    const mask = slots.length - 2
    for (let from = 0; from < old.length; from += 2) {
      if (old[from + 1] === ALWAYS) continue
      let slot = old[from] & mask
      while (slots[slot + 1] !== ALWAYS) slot = (slot + 2) & mask
      slots[slot] = old[from]
      slots[slot + 1] = old[from + 1]
    }
    this.slots = slots
  }
}
