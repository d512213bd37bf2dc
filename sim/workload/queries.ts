// Path queries made by random walks down a DTD, with the parameters of YFilter's generator (Diao et al. 2003).
import { usageError } from '../../src/cli/errors.ts'
import { grouped } from '../../src/cli/text.ts'
import { getOrCreate } from '../../src/common/collections.ts'
import { pick, type Random } from '../../src/common/random.ts'
import { firstAtOrAfter } from '../sorted.ts'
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
  /** Each child, at the sum of the weights up to and with its own. */
  private readonly choices = new Map<ElementType, { type: ElementType; position: number }[]>()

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
        return { type: this.dtd.element(name), position: total }
      })
    })
    return choices[firstAtOrAfter(choices, this.random() * choices[choices.length - 1].position)].type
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

/** Draws from the generators in turn. A repeat is thrown away, so one with few distinct queries gives few. */
export function drawQueries(generators: readonly QueryGenerator[], count: number, distinct: boolean): string[] {
  if (!distinct) return Array.from({ length: count }, (_, i) => generators[i % generators.length].next())
  const queries = new Set<string>()
  const repeats = generators.map(() => 0)
  for (let turn = 0; queries.size < count; turn = (turn + 1) % generators.length) {
    if (repeats[turn] < DRY_DRAWS) {
      const isNew = queries.size < queries.add(generators[turn].next()).size
      repeats[turn] = isNew ? 0 : repeats[turn] + 1
    } else if (repeats.every((each) => each === DRY_DRAWS)) {
      throw usageError(
        `The DTD gives only about ${grouped(queries.size)} distinct queries, not ${grouped(count)}. ` +
          'Raise depth or predicates, or set distinct to false.',
      )
    }
  }
  return [...queries]
}
