import { pick } from '../../src/common/random.ts'

// Few names and values, so that generated queries match often and nested elements share names.
const NAMES = ['a', 'b', 'c', 'dc:a', 'p:b']
const VALUES = ['1', '2', '3', '2.0', ' 2', '-0', '0', '-1', 'x', 'xy', 'yx y', 'xyx', 'XY', 'Yx  y', '']
const NUMBERS = ['0', '1', '2', '3', '-1', '1.5', '"2"', '"x"']
const WORDS = ['x', 'xy', 'y', '2', 'x OR y', 'xy -x', '"yx y"', 'a:x', 'NOT x']

const some = (random, most, make) => Array.from({ length: Math.floor(random() * (most + 1)) }, make).join('')

function element(random, depth) {
  const name = pick(random, NAMES)
  const attributes = ['i', 'j', 'dc:i'].filter(() => random() < 0.35).map((key) => ` ${key}="${pick(random, VALUES)}"`)
  const child = () =>
    depth === 0 || random() < 0.3 ? pick(random, [...VALUES, '<!--c-->']) : element(random, depth - 1)
  const content = random() < 0.3 ? pick(random, VALUES) : some(random, 4, child)
  return `<${name}${attributes.join('')}>${content}</${name}>`
}

export function randomXml(random) {
  const content = element(random, 3) + some(random, 3, () => element(random, 3))
  return `<a xmlns:dc="http://purl.org/dc/elements/1.1/" xmlns:p="urn:p">${content}</a>`
}

function step(random, depth) {
  const kind = random()
  if (kind < 0.06) return pick(random, ['.', '..'])
  const rare = ['self::a', 'node()', 'following-sibling::b', 'ancestor::a', 'dc:*', 'parent::node()', 'self::node()']
  const test =
    kind < 0.1
      ? pick(random, rare)
      : kind < 0.24
        ? pick(random, ['@i', '@j', '@dc:i', '@*', 'text()', 'descendant::b', 'descendant::text()'])
        : pick(random, [...NAMES, 'a', 'b', '*', '*'])
  return test + (depth > 0 && random() < 0.45 ? some(random, 3, () => `[${predicate(random, depth - 1)}]`) : '')
}

function relativePath(random, depth) {
  return step(random, depth) + some(random, 1.5, () => pick(random, ['/', '/', '//']) + step(random, depth))
}

function predicate(random, depth) {
  if (random() > 0.2) return condition(random, depth)
  return pick(random, ['1', '2', 'last()', 'position()=2', 'position()=last()', 'position()>1', '0', '1.5'])
}

function condition(random, depth) {
  const near = () => pick(random, ['.', 'a', 'b', '@i', 'text()', '*', '@*', '..'])
  const path = () => (random() < 0.6 ? near() : relativePath(random, depth))
  const text = () => `"${pick(random, VALUES)}"`
  const number = () => pick(random, NUMBERS)
  const order = () => pick(random, ['<', '<=', '>', '>='])
  const inner = () => condition(random, Math.max(0, depth - 1))
  const wrap = (inside) => `${pick(random, ['string', 'lower-case', 'normalize-space'])}(${inside})`
  const string = () => wrap(random() < 0.3 ? wrap(path()) : path())
  const same = near()
  return pick(random, [
    path,
    () => `.//${relativePath(random, depth)}`,
    () => `${path()}=${text()}`,
    () => `${text()}=${path()}`,
    () => `${path()}=${number()}`,
    () => `${path()}${order()}${number()}`,
    () => `${number()}${order()}${path()}`,
    () => `${same}${order()}${number()} and ${same}${order()}${number()}`,
    () => `contains(${path()}, ${text()})`,
    () => `starts-with(${path()}, ${text()})`,
    () => `${pick(random, ['contains', 'starts-with', 'ends-with'])}(${string()}, ${text()})`,
    () => pick(random, [`${string()}=${text()}`, `${text()}=${string()}`, `${string()}=${number()}`]),
    () => `${inner()} and ${inner()}`,
    () => `(${inner()} or ${inner()})`,
    () =>
      pick(random, [
        `not(${path()}=${text()})`,
        `${path()}!=${text()}`,
        `count(${path()})>1`,
        `${path()}=${path()}`,
        `boolean(${path()}|${path()})`,
        `(${path()}|${path()})=${text()}`,
        `search(${path()}, '${pick(random, WORDS)}')`,
        '/a/b',
        'false()',
      ]),
  ])()
}

export function randomQuery(random) {
  const absolute = () => pick(random, ['/a/', '//', '//', '/*/', '/']) + relativePath(random, 2)
  const kind = random()
  if (kind < 0.05) return pick(random, WORDS)
  if (kind < 0.1) return `${absolute()} | ${absolute()}`
  if (kind < 0.15) return `xpath:${condition(random, 2)}`
  return kind < 0.17 ? `(${absolute()})[2]` : absolute()
}
