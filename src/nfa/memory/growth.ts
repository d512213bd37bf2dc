// Copying a heap of hundreds of megabytes would stop the process for a tenth of a second, and need the memory twice.
// The memory of WebAssembly is an array buffer that grows where it lies, so large heaps move into one. A resizable
// ArrayBuffer does the same, but V8 reads those more slowly.
import { LARGE_HEAP_WORDS } from '../limits.ts'

interface Memory {
  readonly buffer: ArrayBuffer
  grow(pages: number): void
}

declare const WebAssembly: { Memory: new (size: { initial: number }) => Memory }

const PAGE_WORDS = 2 ** 14
const memories = new WeakMap<ArrayBufferLike, Memory>()

function createMemory(pages: number): Memory | undefined {
  try {
    return new WebAssembly.Memory({ initial: pages })
  } catch {
    // Each reserves gigabytes of addresses, which the system may refuse, and `node --jitless` has none.
    return undefined
  }
}

function grownInPlace(memory: Memory, pages: number): Int32Array<ArrayBuffer> {
  memory.grow(pages - memory.buffer.byteLength / 4 / PAGE_WORDS)
  memories.set(memory.buffer, memory)
  return new Int32Array(memory.buffer)
}

/** An array of at least `needed` words that starts with the `kept` words of this one, which must not be used again. */
export function enlarged(words: Int32Array, kept: number, needed: number): Int32Array<ArrayBuffer> {
  const pages = Math.ceil((needed * 1.125) / PAGE_WORDS)
  const known = memories.get(words.buffer)
  if (known !== undefined) return grownInPlace(known, pages)
  const isLarge = 2 * needed > LARGE_HEAP_WORDS
  const memory = isLarge ? createMemory(pages) : undefined
  if (memory !== undefined) memories.set(memory.buffer, memory)
  const larger = new Int32Array(memory?.buffer ?? new ArrayBuffer(isLarge ? 4 * pages * PAGE_WORDS : 8 * needed))
  larger.set(words.subarray(0, kept))
  return larger
}
