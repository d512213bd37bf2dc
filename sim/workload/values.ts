import { pick, type Random } from '../../src/common/random.ts'
import type { Attribute } from './dtd-syntax.ts'

/** Documents and predicates draw from the same few values, so that a predicate holds now and then. */
export function drawValue(random: Random, range: number, attribute?: Attribute): string {
  return attribute?.values ? pick(random, attribute.values) : String(1 + Math.floor(random() * range))
}

/** False for identifiers, references and the like, whose values are not free to draw. */
export function isFree({ type, name }: Attribute): boolean {
  return !/^(ID|ENTIT)/.test(type) && name !== 'xml:id'
}

/** A whole number with this mean. */
export function roundAtRandom(random: Random, mean: number): number {
  return Math.floor(mean + random())
}
