// The stored form of postings. A block is one bucket of one segment: a few dozen terms, with their lists as varints.

/** Document numbers, ascending, each followed by how often the document has the term. */
export type Postings = number[]

export type Block = [terms: string[], ends: number[], bytes: Uint8Array]

const VARINT_BYTES = 5

/** Numbers are stored as gaps, the first from `base`. The gap's last bit says whether a count above 1 follows. */
export function packBlock(lists: readonly (readonly [term: string, Postings])[], base: number): Block {
  const bytes = Buffer.allocUnsafe(VARINT_BYTES * lists.reduce((sum, list) => sum + list[1].length, 0))
  let end = 0
  const ends = lists.map(([, postings]) => {
    for (let at = 0, previous = base; at < postings.length; previous = postings[at], at += 2) {
      const count = postings[at + 1]
      end = writeVarint(bytes, end, 2 * (postings[at] - previous) + Number(count > 1))
      if (count > 1) end = writeVarint(bytes, end, count)
    }
    return end
  })
  return [lists.map(([term]) => term), ends, bytes.subarray(0, end)]
}

/** Appends the list of the block's term number `index`. */
export function unpackList([, ends, bytes]: Block, index: number, base: number, into: Postings): void {
  let at = index === 0 ? 0 : ends[index - 1]
  const varint = (): number => {
    let value = 0
    for (let shift = 0; ; shift += 7) {
      const byte = bytes[at++]
      value |= (byte & 0x7f) << shift
      if (byte < 0x80) return value
    }
  }
  for (let number = base; at < ends[index]; ) {
    const gap = varint()
    number += gap >> 1
    into.push(number, gap & 1 ? varint() : 1)
  }
}

/** Returns where it ends. */
function writeVarint(bytes: Uint8Array, start: number, value: number): number {
  let at = start
  let rest = value
  for (; rest >= 0x80; rest >>>= 7) bytes[at++] = (rest & 0x7f) | 0x80
  bytes[at] = rest
  return at + 1
}
