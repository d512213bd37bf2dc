export const ROOT = 0
export const ELEMENT = 1
export const ATTRIBUTE = 2
export const TEXT = 3
export const COMMENT = 4
export const INSTRUCTION = 5

export interface Name {
  /** As written: `title` or `media:title`. For a processing instruction, its target. */
  readonly qualified: string
  /** Empty when the name is written without one. */
  readonly prefix: string
  readonly local: string
  /** Empty when the name is in no namespace. */
  readonly uri: string
}

/**
 * An XML document as a flat table with one row a node, in document order, so no DOM is built.
 *
 * A node is its row number, which is the L of (L:R,D); `end` is R and `depth` is D. "x is inside y" is
 * `y < x && x <= end[y]`. Row 0 is the root. An element's attributes are the rows right after it, before its children.
 * Namespace declarations are no rows, and adjacent text and CDATA are one row. The arrays may be longer than `size`.
 */
export interface Document {
  readonly size: number
  readonly kind: Uint8Array
  /** An index into `names`, or -1 for a node without a name. */
  readonly name: Int32Array
  /** The last row inside the node; its own row if it is empty. */
  readonly end: Int32Array
  /** -1 for the root. */
  readonly parent: Int32Array
  readonly depth: Int32Array
  readonly names: readonly Name[]
  /** XPath's string-value of a node. */
  text(node: number): string
  /** The element that has this ID, by the internal DTD or `xml:id`, or -1. */
  elementWithId(id: string): number
  /** The element that this document is about: a feed's item, a file's record, else the document element. */
  readonly record: number
}
