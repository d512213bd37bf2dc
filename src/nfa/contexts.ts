import { append, getOrCreate } from '../common/collections.ts'
import { labelsOf } from '../plan/labels.ts'
import { ANY, DESCEND } from '../plan/plan.ts'
import { type Document, ELEMENT } from '../xml/document.ts'
import { bucketLabel, shareLabel } from './keys.ts'
import { anchorTokens } from './query.ts'

/**
 * The nodes of one document at which a state is active. They follow from the state's key alone, so any peer can work
 * them out, and each step is taken once however many fragments need it.
 */
export class Context {
  readonly document: Document
  readonly nodes: readonly number[]
  /** By their nodes. Thousands of states are active at the same few sets. */
  private readonly relatives: Map<string, Context>
  private steps: Map<string, Context> | undefined
  private members: Set<number> | undefined
  private below: Context | undefined
  private bucketsBySelector: Map<string, Map<string, number[]>> | undefined

  constructor(document: Document, nodes: readonly number[], relatives = new Map<string, Context>()) {
    this.document = document
    this.nodes = nodes
    this.relatives = relatives
  }

  has(node: number): boolean {
    this.members ??= new Set(this.nodes)
    return this.members.has(node)
  }

  /** For each label that some child element follows, those children. */
  next(): ReadonlyMap<string, Context> {
    if (this.steps) return this.steps
    const { kind, end, name, names } = this.document
    const children = new Map<string, number[]>()
    for (const node of this.nodes) {
      for (let child = node + 1; child <= end[node]; child = end[child] + 1) {
        if (kind[child] !== ELEMENT) continue
        append(children, ANY, child)
        for (const label of labelsOf(names[name[child]])) append(children, label, child)
      }
    }
    this.steps = new Map([...children].map(([label, nodes]) => [shareLabel(label), this.at(nodes)]))
    return this.steps
  }

  /** Where the looping state of `//` is active: at these nodes and at every element inside them. */
  descend(): Context {
    if (this.below) return this.below
    const { kind, end } = this.document
    const nodes: number[] = []
    let covered = -1
    for (const node of this.nodes.toSorted((a, b) => a - b)) {
      if (node <= covered) continue
      nodes.push(node)
      covered = end[node]
      for (let inside = node + 1; inside <= covered; inside++) if (kind[inside] === ELEMENT) nodes.push(inside)
    }
    this.below = this.at(nodes)
    return this.below
  }

  /** The labels of the buckets that the values or words at these nodes fall in, each with its tokens. Needs text. */
  buckets(selector: string): ReadonlyMap<string, readonly number[]> {
    this.bucketsBySelector ??= new Map()
    return getOrCreate(this.bucketsBySelector, selector, () => {
      const buckets = new Map<string, number[]>()
      const nodes = this.nodes.toSorted((a, b) => a - b)
      for (const token of new Set(anchorTokens(this.document, nodes, selector))) {
        append(buckets, bucketLabel(selector, token), token)
      }
      return buckets
    })
  }

  /** The context of other nodes in the same document. */
  at(nodes: readonly number[]): Context {
    return getOrCreate(this.relatives, nodes.join(), () => new Context(this.document, nodes, this.relatives))
  }
}

const starts = new WeakMap<Document, Context>()

/** Undefined if the document does not reach the state. */
export function contextAt(document: Document, path: readonly string[]): Context | undefined {
  let context: Context | undefined = getOrCreate(starts, document, () => new Context(document, [0]))
  for (const label of path) context = label === DESCEND ? context?.descend() : context?.next().get(label)
  return context
}
