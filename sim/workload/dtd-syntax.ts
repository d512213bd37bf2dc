// The bodies of element and attribute-list declarations.
import { MAX_DTD_NESTING } from '../limits.ts'
import { type Declaration, dtdError, NAME } from './dtd-source.ts'

export type Occurrence = '' | '?' | '*' | '+'

export type Particle = { readonly occurs: Occurrence } & (
  | { readonly kind: 'element'; readonly name: string }
  | { readonly kind: 'sequence' | 'choice'; readonly items: readonly Particle[] }
)

export interface Content {
  readonly model: Particle | 'ANY'
  readonly hasText: boolean
}

export interface Attribute {
  readonly name: string
  /** `CDATA`, `ID`, `IDREF` and so on; empty for an enumeration. */
  readonly type: string
  /** All that it may be, if the DTD says. */
  readonly values: readonly string[] | undefined
  readonly required: boolean
}

const NOTHING: Particle = { kind: 'sequence', items: [], occurs: '' }
const IS_NAME = new RegExp(`^${NAME}$`, 'u')
const TYPES = ['CDATA', 'ID', 'IDREF', 'IDREFS', 'ENTITY', 'ENTITIES', 'NMTOKEN', 'NMTOKENS']

class Tokens {
  private readonly tokens: string[]
  private readonly place: string
  private at = 0

  constructor({ body, place }: Declaration) {
    this.tokens = body.match(/"[^"]*"|'[^']*'|[()|,?*+]|[^\s()|,?*+"']+/g) ?? []
    this.place = place
  }

  peek(): string {
    return this.tokens[this.at] ?? ''
  }

  take(token: string): boolean {
    const found = this.peek() === token
    if (found) this.at++
    return found
  }

  expect(what: string, fits: (token: string) => boolean): string {
    const token = this.peek()
    if (!fits(token)) this.fail(`Expected ${what}, but found ${token === '' ? 'the end' : `"${token.slice(0, 40)}"`}.`)
    this.at++
    return token
  }

  name(what: string): string {
    return this.expect(what, (token) => IS_NAME.test(token))
  }

  fail(message: string): never {
    throw dtdError(this.place, message)
  }
}

export function parseElement(declaration: Declaration): [name: string, content: Content] {
  const tokens = new Tokens(declaration)
  const name = tokens.name("an element's name")
  let content: Content
  if (tokens.take('EMPTY')) content = { model: NOTHING, hasText: false }
  else if (tokens.take('ANY')) content = { model: 'ANY', hasText: true }
  else {
    tokens.expect('EMPTY, ANY or "("', (token) => token === '(')
    const hasText = tokens.take('#PCDATA')
    content = { model: hasText ? parseMixed(tokens) : parseGroup(tokens, 1), hasText }
  }
  tokens.expect('">"', (token) => token === '')
  return [name, content]
}

function parseMixed(tokens: Tokens): Particle {
  const items: Particle[] = []
  while (tokens.take('|')) items.push({ kind: 'element', name: tokens.name("an element's name"), occurs: '' })
  tokens.expect('"|" or ")"', (token) => token === ')')
  if (!tokens.take('*') && items.length > 0) tokens.fail('Text mixed with elements must end in ")*".')
  return items.length === 0 ? NOTHING : { kind: 'choice', items, occurs: '*' }
}

function parseGroup(tokens: Tokens, depth: number): Particle {
  if (depth > MAX_DTD_NESTING) tokens.fail('Its groups nest too deeply.')
  const item = (): Particle =>
    tokens.take('(')
      ? parseGroup(tokens, depth + 1)
      : { kind: 'element', name: tokens.name('an element\'s name or "("'), occurs: parseOccurrence(tokens) }
  const items = [item()]
  const separator = tokens.peek() === '|' ? '|' : ','
  while (tokens.take(separator)) items.push(item())
  tokens.expect(`"${separator}" or ")"`, (token) => token === ')')
  return { kind: separator === '|' ? 'choice' : 'sequence', items, occurs: parseOccurrence(tokens) }
}

function parseOccurrence(tokens: Tokens): Occurrence {
  return (['?', '*', '+'] as const).find((mark) => tokens.take(mark)) ?? ''
}

export function parseAttributes(declaration: Declaration): [element: string, attributes: Attribute[]] {
  const tokens = new Tokens(declaration)
  const element = tokens.name("an element's name")
  const attributes: Attribute[] = []
  while (tokens.peek() !== '') attributes.push(parseAttribute(tokens))
  return [element, attributes]
}

function parseAttribute(tokens: Tokens): Attribute {
  const name = tokens.name("an attribute's name")
  const listed = tokens.take('NOTATION') || tokens.peek() === '('
  const type = listed ? '' : tokens.expect(`a type for ${name}, such as CDATA`, (token) => TYPES.includes(token))
  const values = listed ? parseEnumeration(tokens) : undefined
  if (tokens.take('#REQUIRED')) return { name, type, values, required: true }
  if (tokens.take('#IMPLIED')) return { name, type, values, required: false }
  const fixed = tokens.take('#FIXED')
  const literal = tokens.expect(`#REQUIRED, #IMPLIED or a default for ${name}`, (token) => /^["']/.test(token))
  return { name, type, values: fixed ? [literal.slice(1, -1)] : values, required: false }
}

function parseEnumeration(tokens: Tokens): string[] {
  tokens.expect('"("', (token) => token === '(')
  const values: string[] = []
  do values.push(tokens.expect('a value', (token) => /^[\p{L}\p{M}\p{N}_:.·-]+$/u.test(token)))
  while (tokens.take('|'))
  tokens.expect('"|" or ")"', (token) => token === ')')
  return values
}
