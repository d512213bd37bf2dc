import { ATTRIBUTE, type Document, ELEMENT, type Name } from './document.ts'

export function nameOf(document: Document, node: number): Name {
  return document.names[document.name[node]]
}

/**
 * The nodes that a path of local names leads to from `node`, in document order. A step is a child's name, `*`,
 * `@name`, `.`, or `~name` for any descendant.
 */
export function select(document: Document, node: number, path: string): number[] {
  const found: number[] = []
  follow(document, node, path, found)
  return found
}

function follow(document: Document, from: number, path: string, found: number[]): void {
  const cut = path.indexOf('/')
  const step = cut < 0 ? path : path.slice(0, cut)
  const reach = (node: number): unknown =>
    cut < 0 ? found.push(node) : follow(document, node, path.slice(cut + 1), found)
  if (step === '.') {
    reach(from)
    return
  }
  const { kind, end } = document
  const isDeep = step[0] === '~'
  const wanted = step[0] === '@' ? ATTRIBUTE : ELEMENT
  const local = isDeep || wanted === ATTRIBUTE ? step.slice(1) : step
  for (let node = from + 1; node <= end[from]; node++) {
    const isMatch = kind[node] === wanted && (local === '*' || nameOf(document, node).local === local)
    if (isMatch) reach(node)
    if (isMatch || !isDeep) node = end[node]
  }
}

export function attributeOf(document: Document, element: number, qualified: string): string | undefined {
  for (let node = element + 1; node <= document.end[element] && document.kind[node] === ATTRIBUTE; node++) {
    if (nameOf(document, node).qualified === qualified) return document.text(node)
  }
  return undefined
}
