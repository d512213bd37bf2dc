import { readdirSync } from 'node:fs'
import { usageError } from '../../src/cli/errors.ts'
import { getOrCreate } from '../../src/common/collections.ts'
import { assetPath, readTextFile } from '../files.ts'
import { MAX_DTD_CHARS, MAX_REQUIRED_ELEMENTS } from '../limits.ts'
import { type Declaration, DtdSource, dtdError } from './dtd-source.ts'
import { type Attribute, type Content, type Particle, parseAttributes, parseElement } from './dtd-syntax.ts'

export interface ElementType {
  readonly name: string
  readonly place: string
  readonly model: Particle
  readonly hasText: boolean
  readonly attributes: readonly Attribute[]
  /** The names that it may contain, in the order in which the DTD gives them. */
  readonly children: readonly string[]
  /** Elements in its smallest instance, itself included; infinite if it must contain itself. */
  leastSize: number
}

/** What the generators need to know of a DTD. */
export interface Dtd {
  readonly root: ElementType
  readonly warnings: readonly string[]
  element(name: string): ElementType
}

export function bundledDtds(): string[] {
  return readdirSync(assetPath('dtd'))
    .map((file) => file.replace(/\.dtd$/, ''))
    .sort()
}

/** Makes the error for a root that is not declared. */
type Refuse = (message: string) => Error

/** Reads a bundled DTD by its name, or a file. */
export function loadDtd(nameOrFile: string, root?: string, missing?: Refuse): Dtd {
  const file = bundledDtds().includes(nameOrFile) ? assetPath('dtd', `${nameOrFile}.dtd`) : nameOrFile
  return parseDtd(readTextFile(file, 'DTD', MAX_DTD_CHARS), file, root, missing)
}

/** Unless it is named, the root is the element from which most others can be reached. */
export function parseDtd(text: string, file: string, rootName?: string, missing: Refuse = usageError): Dtd {
  const source = new DtdSource()
  source.read(text, file)
  const types = collectTypes(source.declarations)
  if (types.size === 0) throw dtdError(`${file}, line 1`, 'It declares no elements.')
  const warnings = [...source.warnings, ...declareMissing(types)]
  const element = (name: string): ElementType => {
    const type = types.get(name)
    if (type === undefined) throw missing(`${file} declares no element named ${name}.`)
    return type
  }
  measure([...types.values()], element)
  const named = rootName ?? source.declarations.find(({ keyword }) => keyword === 'DOCTYPE')?.body
  const root = named === undefined ? widest([...types.values()], element) : element(named)
  if (root.leastSize > MAX_REQUIRED_ELEMENTS) {
    throw dtdError(root.place, `No document can be made, as what <${root.name}> must contain has no end or is too big.`)
  }
  return { root, warnings, element }
}

function collectTypes(declarations: readonly Declaration[]): Map<string, ElementType> {
  const contents = new Map<string, Content & { place: string }>()
  const attributes = new Map<string, Map<string, Attribute>>()
  for (const declaration of declarations) {
    const { keyword, place } = declaration
    if (keyword === 'ELEMENT') {
      const [name, content] = parseElement(declaration)
      const earlier = contents.get(name)
      if (earlier) throw dtdError(place, `<${name}> is declared already, at ${earlier.place}.`)
      contents.set(name, { ...content, place })
    } else if (keyword === 'ATTLIST') {
      const [name, list] = parseAttributes(declaration)
      const known = getOrCreate(attributes, name, () => new Map<string, Attribute>())
      for (const attribute of list) if (!known.has(attribute.name)) known.set(attribute.name, attribute)
    }
  }
  const items = [...contents.keys()].map((name): Particle => ({ kind: 'element', name, occurs: '' }))
  const types = new Map<string, ElementType>()
  for (const [name, { model: given, hasText, place }] of contents) {
    const model: Particle = given === 'ANY' ? { kind: 'choice', items, occurs: '*' } : given
    const own = [...(attributes.get(name)?.values() ?? [])].filter((each) => !/^xmlns(:|$)/.test(each.name))
    const children = [...new Set(namesIn(model))]
    types.set(name, { name, place, model, hasText, attributes: own, children, leastSize: Infinity })
  }
  return types
}

function namesIn(particle: Particle): string[] {
  return particle.kind === 'element' ? [particle.name] : particle.items.flatMap(namesIn)
}

/** XML allows a content model to name an element that is never declared. Such a one is taken to hold text. */
function declareMissing(types: Map<string, ElementType>): string[] {
  const warnings: string[] = []
  const model: Particle = { kind: 'sequence', items: [], occurs: '' }
  for (const { children, place } of types.values()) {
    for (const name of children.filter((child) => !types.has(child))) {
      warnings.push(`${place}: <${name}> is never declared, so it is taken to hold text.`)
      types.set(name, { name, place, model, hasText: true, attributes: [], children: [], leastSize: 1 })
    }
  }
  return warnings
}

function measure(types: readonly ElementType[], element: Dtd['element']): void {
  for (let changed = true; changed; ) {
    changed = false
    for (const type of types.toReversed()) {
      const size = 1 + leastSize(type.model, element)
      changed ||= size < type.leastSize
      type.leastSize = Math.min(size, type.leastSize)
    }
  }
}

/** Elements in the smallest content that a particle allows. */
export function leastSize(particle: Particle, element: Dtd['element']): number {
  return particle.occurs === '?' || particle.occurs === '*' ? 0 : leastSizeOnce(particle, element)
}

/** The same, if it is to occur once. */
export function leastSizeOnce(particle: Particle, element: Dtd['element']): number {
  if (particle.kind === 'element') return element(particle.name).leastSize
  const sizes = particle.items.map((item) => leastSize(item, element))
  if (particle.kind === 'choice') return sizes.reduce((least, size) => Math.min(least, size))
  return sizes.reduce((sum, size) => sum + size, 0)
}

function widest(types: readonly ElementType[], element: Dtd['element']): ElementType {
  // An element of ANY content reaches all, so it is a root only if nothing else is.
  const isOpen = (type: ElementType): boolean => type.hasText && type.children.length === types.length
  const reach = (type: ElementType): number => {
    const reached = new Set([type])
    for (const each of reached) if (!isOpen(each)) for (const name of each.children) reached.add(element(name))
    return reached.size
  }
  const contained = new Set(types.filter((type) => !isOpen(type)).flatMap(({ children }) => children))
  const outermost = types.filter(({ name }) => !contained.has(name))
  const ranked = (outermost.length > 0 ? outermost : types).map((type) => ({ type, reach: reach(type) }))
  return ranked.reduce((best, each) => (each.reach > best.reach ? each : best)).type
}
