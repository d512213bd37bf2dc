import { getOrCreate } from '../../src/common/collections.ts'
import { pick, type Random, seededRandom } from '../../src/common/random.ts'
import { MAX_REQUIRED_ELEMENTS } from '../limits.ts'
import { type Dtd, type ElementType, leastSize, leastSizeOnce } from './dtd.ts'
import type { Attribute, Particle } from './dtd-syntax.ts'
import { drawValue, isFree, roundAtRandom } from './values.ts'

export interface DocumentShape {
  /** The mean size to aim for. A DTD with little repetition may not get there. */
  readonly documentBytes: number
  /** Below this level, only what the DTD requires is made. */
  readonly documentDepth: number
  /** The mean number of words in an element that mixes text with others, as a paragraph does. */
  readonly prose: number
  readonly valueRange: number
}

/** Recursive DTDs give sizes with a long tail, which is cut at this many times the mean. */
const LARGEST = 3
const OPTIONAL_ATTRIBUTE_CHANCE = 0.5
/** The others hold one value, so that a predicate on their text can hold. */
const PROSE_CHANCE = 0.75
const WORDS = 'the of and to in council river market report said year new city plan week people water vote'.split(' ')
/** The search for the richness that gives the wanted size: its range, its steps, and the documents in each. */
const MAX_RICHNESS = 4096
const CALIBRATION_STEPS = 11
const CALIBRATION_BYTES = 2 ** 20
const CALIBRATION_DOCUMENTS = { least: 8, most: 200 }

/** An endless supply of documents that follow a DTD, in the manner of IBM's XML Generator. */
export function documentGenerator(dtd: Dtd, shape: DocumentShape, random: Random): () => string {
  const writer = new DocumentWriter(dtd, shape)
  const { least, most } = CALIBRATION_DOCUMENTS
  const sample = Math.max(least, Math.min(most, Math.round(CALIBRATION_BYTES / shape.documentBytes)))
  let [low, high] = [1 / MAX_RICHNESS, MAX_RICHNESS]
  for (let step = 0; step < CALIBRATION_STEPS; step++) {
    const middle = Math.sqrt(low * high)
    let bytes = 0
    for (let i = 0; i < sample; i++) bytes += writer.write(middle, seededRandom(i)).length
    if (bytes < sample * shape.documentBytes) low = middle
    else high = middle
  }
  return (): string => writer.write(Math.sqrt(low * high), random)
}

class DocumentWriter {
  private readonly dtd: Dtd
  private readonly shape: DocumentShape
  private readonly possible = new Map<Particle, boolean>()
  private random: Random = () => 0
  private richness = 0
  private text = ''
  private ids = 0
  private prefixes = new Set<string>()

  constructor(dtd: Dtd, shape: DocumentShape) {
    this.dtd = dtd
    this.shape = shape
  }

  /** `richness` is the mean number of times that a repeatable part repeats. */
  write(richness: number, random: Random): string {
    this.richness = richness
    this.random = random
    this.text = ''
    this.ids = 0
    this.prefixes = new Set()
    const { root } = this.dtd
    this.element(root, 1)
    this.prefixes.delete('xml')
    const bindings = [...this.prefixes].map((prefix) => ` xmlns:${prefix}="urn:example:${encodeURIComponent(prefix)}"`)
    return `<${root.name}${bindings.join('')}${this.text.slice(root.name.length + 1)}\n`
  }

  private element(type: ElementType, depth: number): void {
    this.text += `<${this.use(type.name)}`
    for (const attribute of type.attributes) this.attribute(attribute)
    if (!type.hasText && type.children.length === 0) {
      this.text += '/>'
      return
    }
    this.text += type.hasText ? `>${this.textOf(type)}` : '>'
    this.particle(type.model, depth)
    this.text += `</${type.name}>`
  }

  private textOf({ children }: ElementType): string {
    const { random, shape } = this
    const words = children.length > 0 && random() < PROSE_CHANCE ? (2 * shape.prose * random()) / PROSE_CHANCE : 0
    let text = drawValue(random, shape.valueRange)
    for (let left = Math.round(words); left > 0; left--) text += ` ${pick(random, WORDS)}`
    return text
  }

  private attribute(attribute: Attribute): void {
    const free = isFree(attribute)
    if (!attribute.required && (!free || this.random() >= OPTIONAL_ATTRIBUTE_CHANCE)) return
    let value = drawValue(this.random, this.shape.valueRange, attribute)
    if (!free) value = attribute.type.startsWith('IDREF') ? 'id1' : `id${++this.ids}`
    this.text += ` ${this.use(attribute.name)}="${value.replaceAll('"', '&quot;')}"`
  }

  private use(name: string): string {
    if (name.includes(':')) this.prefixes.add(name.slice(0, name.indexOf(':')))
    return name
  }

  private particle(particle: Particle, depth: number): void {
    const required = particle.occurs === '' || particle.occurs === '+'
    if (required) this.once(particle, depth)
    if (particle.occurs === '' || !this.isPossible(particle)) return
    const { random, richness } = this
    const mean = particle.occurs === '?' ? Math.min(0.75, richness / 2) : 2 * richness * random()
    for (let left = roundAtRandom(random, mean); left > 0 && !this.isSpent(depth); left--) this.once(particle, depth)
  }

  private once(particle: Particle, depth: number): void {
    if (particle.kind === 'element') this.element(this.dtd.element(particle.name), depth + 1)
    else if (particle.kind === 'sequence') for (const item of particle.items) this.particle(item, depth)
    else this.particle(this.choose(particle.items, depth), depth)
  }

  private choose(items: readonly Particle[], depth: number): Particle {
    const chosen = pick(this.random, items)
    if (!this.isSpent(depth) && this.isPossible(chosen)) return chosen
    const sizes = items.map((item) => leastSize(item, this.dtd.element))
    const least = Math.min(...sizes)
    return pick(
      this.random,
      items.filter((_, i) => sizes[i] === least),
    )
  }

  private isPossible(particle: Particle): boolean {
    return getOrCreate(this.possible, particle, () => leastSizeOnce(particle, this.dtd.element) < MAX_REQUIRED_ELEMENTS)
  }

  private isSpent(depth: number): boolean {
    return depth >= this.shape.documentDepth || this.text.length > LARGEST * this.shape.documentBytes
  }
}
