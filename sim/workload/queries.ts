// Path queries made by random walks down a DTD, with the parameters of YFilter's generator (Diao et al. 2003).
import { usageError } from '../../src/cli/errors.ts'
import { grouped } from '../../src/cli/text.ts'
import { getOrCreate } from '../../src/common/collections.ts'
import { pick, type Random } from '../../src/common/random.ts'
import type { Dtd, ElementType } from './dtd.ts'
import { drawValue, isFree, roundAtRandom } from './values.ts'

export interface QueryShape {
  /** The most steps in a query. */
  readonly depth: number
  /** The chance that a step is `*`. */
  readonly wildcard: number
  /** The chance that a step is `//`. */
  readonly descendant: number
  /** Zipf's exponent for the choice among an element's children; 0 is uniform. */
  readonly skew: number
  /** The mean number of predicates on values and positions in a query. */
  readonly predicates: number
  /** The mean number of predicates that are paths. */
  readonly nested: number
  readonly valueRange: number
}

/** The chance that a walk ends at an element that has children. */
const STOP_CHANCE = 0.05
/** A `//` passes over up to this many levels. */
const MAX_SKIPPED = 2
const MAX_POSITION = 3
const NESTED_DEPTH = 2
/** The supply of distinct queries counts as dry once this many draws in a row bring nothing new. */
const DRY_DRAWS = 2000

interface Step {
  readonly type: ElementType
  text: string
}

export class QueryGenerator {
  private readonly dtd: Dtd
  private readonly shape: QueryShape
  private readonly random: Random
  private readonly choices = new Map<ElementType, { type: ElementType; upTo: number }[]>()

  constructor(dtd: Dtd, shape: QueryShape, random: Random) {
    this.dtd = dtd
    this.shape = shape
    this.random = random
  }

  next(): string {
    const { random, shape } = this
    const steps = this.walk(this.dtd.root, shape.depth)
    for (let left = roundAtRandom(random, shape.predicates); left > 0; left--) {
      const step = pick(random, steps)
      step.text += this.predicate(step.type)
    }
    for (let left = roundAtRandom(random, shape.nested); left > 0; left--) {
      const parents = steps.filter(({ type }) => type.children.length > 0)
      if (parents.length === 0) break
      const step = pick(random, parents)
      step.text += `[.${textOf(this.walk(this.childOf(step.type), NESTED_DEPTH))}]`.replace(/^\[\.\/(?!\/)/, '[')
    }
    return textOf(steps)
  }

  private walk(first: ElementType, depth: number): Step[] {
    const { random, shape } = this
    const steps: Step[] = []
    for (let type = first; ; type = this.childOf(type)) {
      const descends = random() < shape.descendant
      const skipped = descends ? Math.floor(random() * (MAX_SKIPPED + 1)) : 0
      for (let i = 0; i < skipped && type.children.length > 0; i++) type = this.childOf(type)
      steps.push({ type, text: (descends ? '//' : '/') + (random() < shape.wildcard ? '*' : type.name) })
      if (steps.length === depth || type.children.length === 0 || random() < STOP_CHANCE) return steps
    }
  }

  private childOf(parent: ElementType): ElementType {
    const choices = getOrCreate(this.choices, parent, () => {
      let total = 0
      return parent.children.map((name, rank) => {
        total += (rank + 1) ** -this.shape.skew
        return { type: this.dtd.element(name), upTo: total }
      })
    })
    const drawn = this.random() * choices[choices.length - 1].upTo
    return (choices.find(({ upTo }) => drawn < upTo) ?? choices[0]).type
  }

  private predicate({ attributes, hasText }: ElementType): string {
    const { random, shape } = this
    const free = attributes.filter((each) => isFree(each) && !each.values?.some((value) => /["&\n]/.test(value)))
    const drawn = Math.floor(random() * (free.length + (hasText ? 1 : 0)))
    if (drawn < free.length) return `[@${free[drawn].name}="${drawValue(random, shape.valueRange, free[drawn])}"]`
    return hasText ? `[text()="${drawValue(random, shape.valueRange)}"]` : `[${drawValue(random, MAX_POSITION)}]`
  }
}

function textOf(steps: readonly Step[]): string {
  return steps.map(({ text }) => text).join('')
}

/** Draws from the generators in turn. One that runs dry of distinct queries leaves the rest to the others. */
export function drawQueries(generators: readonly QueryGenerator[], count: number, distinct: boolean): string[] {
  if (!distinct) return Array.from({ length: count }, (_, i) => generators[i % generators.length].next())
  const queries = new Set<string>()
  const addsOne = (generator: QueryGenerator): boolean => {
    const before = queries.size
    for (let i = 0; i < DRY_DRAWS && queries.size === before && before < count; i++) queries.add(generator.next())
    return queries.size > before
  }
  for (let left = generators; queries.size < count; left = left.filter(addsOne)) {
    if (left.length > 0) continue
    throw usageError(
      `The DTD gives only about ${grouped(queries.size)} distinct queries, not ${grouped(count)}. ` +
        'Raise depth or predicates, or set distinct to false.',
    )
  }
  return [...queries]
}
