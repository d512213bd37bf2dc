// Seeded documents and queries over one small vocabulary, so that they often meet. Pass `seededRandom(seed)`.
// Every query starts as XPath must, and is valid XPath 1.0 once `toStandardXPath` has rewritten its names.

import { pick } from '../../src/common/random.ts'
import { ATTRIBUTE, ELEMENT, TEXT } from '../../src/xml/document.ts'

const DC = 'http://purl.org/dc/elements/1.1/'
// `p` is bound to a well-known namespace under another prefix, and `q` to one that is not well known.
const DECLARATIONS = ` xmlns:dc="${DC}" xmlns:p="${DC}" xmlns:q="urn:q"`
const ELEMENTS = ['a', 'a', 'a', 'b', 'b', 'b', 'c', 'c', 'div', 'dc:a', 'p:a', 'q:b']
const ATTRIBUTES = ['x', 'x', 'y', 'dc:x', 'q:y']
const VALUES = ['1', '2', '2.0', ' 2 ', '-3', '0', '0.5', '10', 'x', 'x', 'y', 'x y', 'é😀', 'en', '']
const NUMBERS = ['0', '1', '1', '2', '2', '3', '-3', '0.5', '10']
const COMPARATORS = ['=', '=', '=', '=', '!=', '<>', '<', '<=', '>', '>=']
const AXES = ['child', 'descendant', 'descendant-or-self', 'self', 'parent', 'ancestor', 'ancestor-or-self']
const SIDE_AXES = ['following', 'following-sibling', 'preceding', 'preceding-sibling']

const below = (random, limit) => Math.floor(random() * limit)
const times = (count, make) => Array.from({ length: count }, make)

/** Calls one of the makers, each listed after its weight. */
function weighted(random, ...options) {
  let left = random() * options.reduce((sum, [weight]) => sum + weight, 0)
  for (const [weight, make] of options) {
    left -= weight
    if (left < 0) return make()
  }
}

function element(random, depth, declarations = '') {
  const name = pick(random, ELEMENTS)
  const names = new Set(times(below(random, 3), () => pick(random, ATTRIBUTES)))
  let attributes = [...names].map((attribute) => ` ${attribute}="${pick(random, VALUES)}"`).join('')
  if (random() < 0.1) attributes += ' xmlns="urn:default"'
  if (random() < 0.1) attributes += ` xml:lang="${pick(random, ['en', 'en-GB', 'fr'])}"`
  const child = () =>
    weighted(
      random,
      [12, () => element(random, depth - 1)],
      [3, () => pick(random, VALUES)],
      [1, () => `<!--${pick(random, ['x', '2'])}-->`],
      [1, () => `<?${pick(random, ['a', 'b'])} x?>`],
    )
  const isLeaf = depth === 0 || (declarations === '' && random() < 0.3)
  const content = isLeaf ? pick(random, VALUES) : times(1 + below(random, 4), child).join('')
  return `<${name}${declarations}${attributes}>${content}</${name}>`
}

/** A small well-formed document, with namespaces, attributes, mixed content, comments and instructions. */
export function randomDocument(random, { depth = 4 } = {}) {
  return element(random, depth, DECLARATIONS)
}

/** Makers for each kind of expression. `depth` is the nesting that is left. */
function grammar(random, extraConditions) {
  const literal = () => `"${pick(random, VALUES)}"`
  const nameTest = () => (random() < 0.25 ? pick(random, ['*', '*', '*', 'dc:*', 'q:*']) : pick(random, ELEMENTS))
  const nodeType = () =>
    pick(random, ['text()', 'text()', 'node()', 'node()', 'comment()', 'processing-instruction("a")'])
  const nodeTest = () => (random() < 0.8 ? nameTest() : nodeType())
  const attribute = () => `@${pick(random, [...ATTRIBUTES, '*', 'node()'])}`
  const predicate = (depth) => `[${random() < 0.25 ? position(depth) : condition(depth)}]`
  const predicates = (depth) =>
    depth > 0 && random() < 0.45 ? times(1 + below(random, 1.4), () => predicate(depth - 1)).join('') : ''
  const position = (depth) =>
    pick(random, ['1', '1', '2', 'last()', 'position() > 1', 'last() - 1', `position() = ${number(depth)}`])

  const step = (depth, isLast) =>
    weighted(
      random,
      [12, () => nodeTest() + predicates(depth)],
      [isLast ? 4 : 0.5, () => attribute() + predicates(depth)],
      [1.5, () => pick(random, ['.', '..', '..'])],
      [3, () => `${pick(random, AXES)}::${nodeTest()}${predicates(depth)}`],
      [2, () => `${pick(random, SIDE_AXES)}::${nodeTest()}${predicates(depth)}`],
    )
  const steps = (depth, count) =>
    times(count, (_, i) => (i === 0 ? '' : pick(random, ['/', '/', '//'])) + step(depth, i === count - 1)).join('')
  const absolute = (depth) => pick(random, ['//', '//', '//', '/', '/*/']) + steps(depth, 1 + below(random, 2.5))

  const nodes = (depth) =>
    weighted(
      random,
      [12, () => steps(depth, 1 + below(random, 1.5))],
      [2, () => '.'],
      [2, () => absolute(depth)],
      [depth > 0 ? 1 : 0, () => `(${nodes(depth - 1)} | ${nodes(depth - 1)})${predicates(depth)}`],
      [depth > 0 ? 1 : 0, () => `(${nodes(depth - 1)})${predicates(depth)}/${step(depth - 1, true)}`],
    )
  // Quotients are floored, since libxml2 prints only 15 digits of a number.
  const number = (depth) =>
    depth <= 0
      ? pick(random, NUMBERS)
      : weighted(
          random,
          [4, () => pick(random, NUMBERS)],
          [4, () => `${pick(random, ['count', 'count', 'sum', 'number', 'string-length'])}(${nodes(depth - 1)})`],
          [2, () => `(${value(depth - 1)} ${pick(random, ['+', '-', '*', 'mod'])} ${value(depth - 1)})`],
          [1, () => `${pick(random, ['floor', 'ceiling', 'round'])}(${value(depth - 1)} div ${number(depth - 1)})`],
          [1, () => pick(random, ['number()', 'string-length()', `-${nodes(depth - 1)}`])],
        )
  const string = (depth) =>
    depth <= 0
      ? literal()
      : weighted(
          random,
          [4, literal],
          [2, () => `${pick(random, ['string', 'normalize-space'])}(${random() < 0.2 ? '' : value(depth - 1)})`],
          [
            2,
            () => `${pick(random, ['name', 'local-name', 'namespace-uri'])}(${random() < 0.4 ? '' : nodes(depth - 1)})`,
          ],
          [
            2,
            () =>
              `${pick(random, ['concat', 'substring-before', 'substring-after'])}(${value(depth - 1)}, ${string(depth - 1)})`,
          ],
          [
            1,
            () => `substring(${value(depth - 1)}, ${times(1 + below(random, 2), () => number(depth - 1)).join(', ')})`,
          ],
          [1, () => `translate(${value(depth - 1)}, ${string(depth - 1)}, ${literal()})`],
        )
  const value = (depth) =>
    weighted(
      random,
      [4, () => nodes(depth)],
      [3, () => number(depth)],
      [3, () => string(depth)],
      [1, () => `(${condition(depth - 1)})`],
    )
  const constant = () => (random() < 0.6 ? literal() : pick(random, NUMBERS))
  const condition = (depth) =>
    weighted(
      random,
      [4, () => nodes(depth)],
      [6, () => `${nodes(depth)} ${pick(random, COMPARATORS)} ${constant()}`],
      [1, () => `${constant()} ${pick(random, COMPARATORS)} ${nodes(depth)}`],
      [1, () => `${pick(random, ['string', 'number'])}(${nodes(depth)}) = ${constant()}`],
      [1.5, () => `${pick(random, ['contains', 'starts-with'])}(${nodes(depth)}, ${literal()})`],
      [0.5, () => pick(random, ['true()', 'false()', 'lang("en")', `${nodes(depth)} = false()`])],
      [depth > 0 ? 3 : 0, () => `${value(depth - 1)} ${pick(random, COMPARATORS)} ${value(depth - 1)}`],
      [depth > 0 ? 2 : 0, () => `${pick(random, ['not', 'not', 'boolean'])}(${condition(depth - 1)})`],
      [depth > 0 ? 4 : 0, () => `${condition(depth - 1)} ${pick(random, ['and', 'or'])} ${condition(depth - 1)}`],
      [extraConditions ? 6 : 0, () => extraConditions(nodes(depth))],
    )
  return { absolute, condition, value }
}

/** libxml2 leaves an element's content out of what follows its attributes, against XPath 1.0, so that is never asked. */
function beyondDispute(make) {
  const text = make()
  return /@.*following::/.test(text) ? beyondDispute(make) : text
}

/** A query from all of XPath 1.0. `extraConditions(path)` may make further conditions, such as calls of search(). */
export function randomQuery(random, { depth = 2, extraConditions = undefined } = {}) {
  const { absolute, condition } = grammar(random, extraConditions)
  return beyondDispute(() =>
    weighted(
      random,
      [12, () => absolute(depth)],
      [2, () => `${absolute(depth)} ${pick(random, ['|', '|', 'or', 'and'])} ${absolute(depth)}`],
      [1, () => `(${absolute(depth)})[${condition(depth - 1)}]`],
      [2, () => `xpath:${condition(depth)}`],
    ),
  )
}

/** An expression of any type, to compare values and not only truths. It has no `xpath:` before it. */
export function randomExpression(random, { depth = 3 } = {}) {
  const { absolute, value } = grammar(random, undefined)
  return beyondDispute(() => (random() < 0.5 ? absolute(depth - 1) : value(depth)))
}

function quoted(text) {
  if (text.length > 200 || /[\r\n]/.test(text)) return undefined
  if (!text.includes('"')) return `"${text}"`
  return text.includes("'") ? undefined : `'${text}'`
}

/** A condition on an element, most often one that holds. */
function conditionAt(random, document, node) {
  const rows = [node]
  for (let row = node + 1; row <= document.end[node]; row = document.end[row] + 1) {
    if (document.kind[row] <= TEXT) rows.push(row)
  }
  const row = pick(random, rows)
  const name = document.names[document.name[row]]?.qualified
  const subject =
    row === node ? '.' : { [ELEMENT]: name, [ATTRIBUTE]: `@${name}`, [TEXT]: 'text()' }[document.kind[row]]
  const text = document.text(row)
  const word = pick(random, text.match(/[\p{L}\p{N}]+/gu) ?? ['x'])
  const isNumber = /^-?\d{1,9}(\.\d+)?$/.test(text.trim())
  const whole = quoted(text)
  return weighted(
    random,
    [whole ? 8 : 0, () => `${subject}=${whole}`],
    [whole ? 1 : 0, () => `${subject}${pick(random, ['!=', '<>'])}${whole}`],
    [isNumber ? 8 : 0, () => `${subject} ${pick(random, COMPARATORS)} ${text.trim()}`],
    [3, () => `${pick(random, ['contains', 'contains', 'starts-with'])}(${subject}, "${word}")`],
    [2, () => subject],
    [1, () => `${subject}="${word}"`],
    [1, () => pick(random, ['1', '2', 'last()', 'position() < 3'])],
    [1, () => `not(${conditionAt(random, document, node)})`],
    [
      2,
      () =>
        `${conditionAt(random, document, node)} ${pick(random, ['and', 'or'])} ${conditionAt(random, document, node)}`,
    ],
  )
}

/** A one-line query about a parsed `Document`, drawn from its own names and values, so that most such match it. */
export function queryFromDocument(random, document, { predicates = 0.3 } = {}) {
  let target = 1 + below(random, document.size - 1)
  while (document.kind[target] !== ELEMENT) target = document.parent[target] || 1 + below(random, document.size - 1)
  const chain = []
  for (let node = target; node > 0; node = document.parent[node]) chain.unshift(node)

  let query = ''
  let skipped = false
  for (const node of chain) {
    if (node !== target && random() < 0.3) {
      skipped = true
      continue
    }
    query += skipped || random() < 0.05 ? '//' : '/'
    query += random() < 0.15 ? '*' : document.names[document.name[node]].qualified
    if (random() < (node === target ? 2 * predicates : predicates / 2))
      query += `[${conditionAt(random, document, node)}]`
    skipped = false
  }
  return random() < 0.05 ? `${query} | ${queryFromDocument(random, document, { predicates })}` : query
}
