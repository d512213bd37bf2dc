// The lexical half of reading a DTD: comments, conditional sections, parameter entities and external modules.
import { existsSync } from 'node:fs'
import { dirname, resolve } from 'node:path'
import { usageError } from '../../src/cli/errors.ts'
import { readTextFile } from '../files.ts'
import { MAX_DTD_CHARS, MAX_DTD_NESTING } from '../limits.ts'

export const NAME = String.raw`[\p{L}_:][\p{L}\p{M}\p{N}_:.·-]*`
const LITERAL = `"[^"]*"|'[^']*'`
const REFERENCE = new RegExp(`%(${NAME});`, 'gu')
const LITERAL_OR_REFERENCE = new RegExp(`${LITERAL}|%(${NAME});`, 'gu')
const PARAMETER_ENTITY = new RegExp(
  String.raw`^%\s+(${NAME})\s+(?:(SYSTEM|PUBLIC\s+(?:${LITERAL}))\s+)?(${LITERAL})$`,
  'u',
)
const PIECE = new RegExp(
  [
    String.raw`\s+|<!--[^]*?-->|<\?[^]*?\?>|\u001a$`,
    `%(?<reference>${NAME});`,
    String.raw`<!\[(?<section>[^[\]<>]*)\[`,
    String.raw`<!DOCTYPE\s+(?<doctype>${NAME})[^[<>]*\[`,
    String.raw`(?<close>\]\]>|\]\s*>)`,
    String.raw`<!(?<keyword>ELEMENT|ATTLIST|ENTITY|NOTATION)(?=[\s%])(?<body>(?:[^<>"']|${LITERAL})*)>`,
  ].join('|'),
  'uy',
)

export interface Declaration {
  readonly keyword: 'ELEMENT' | 'ATTLIST' | 'DOCTYPE'
  /** What follows the keyword, with its parameter entities replaced. */
  readonly body: string
  /** Its file and line. */
  readonly place: string
}

interface Entity {
  /** Its text, or for an external entity where that is. */
  readonly value: string
  readonly declaredIn: string
  readonly external: boolean
}

export function dtdError(place: string, message: string): Error {
  return usageError(`${place}: ${message}`)
}

export class DtdSource {
  readonly declarations: Declaration[] = []
  readonly warnings: string[] = []
  private readonly entities = new Map<string, Entity>()
  private readonly open: string[] = []
  private lacksModule = false
  private chars = 0

  /** `origin` is the place to blame for text that has no lines of its own: that of the reference which brought it. */
  read(text: string, file: string, origin?: string): void {
    const sections: string[] = []
    let line = 1
    for (let at = 0; at < text.length; ) {
      const place = origin ?? `${file}, line ${line}`
      PIECE.lastIndex = at
      const piece = PIECE.exec(text)
      if (!piece) throw dtdError(place, whatIsWrong(text.slice(at, at + 200)))
      const { reference, section, doctype, close, keyword, body } = piece.groups ?? {}
      let end = at + piece[0].length
      if (reference) this.include(reference, place)
      else if (keyword) this.declare(keyword, body, file, place)
      else if (close && sections.pop() === undefined) throw dtdError(place, `"${close}" closes nothing.`)
      else if (section !== undefined && this.isIgnored(section, place)) end = endOfIgnored(text, end, place)
      else if (section !== undefined || doctype) sections.push(place)
      if (doctype) this.declarations.push({ keyword: 'DOCTYPE', body: doctype, place })
      for (; at < end; at++) if (text[at] === '\n') line++
    }
    if (sections.length > 0) throw dtdError(sections[0], 'This section is never closed.')
  }

  private isIgnored(section: string, place: string): boolean {
    const word = this.expand(section, place).trim()
    if (word !== 'INCLUDE' && word !== 'IGNORE') throw dtdError(place, 'A section must say INCLUDE or IGNORE.')
    return word === 'IGNORE'
  }

  private declare(keyword: string, body: string, file: string, place: string): void {
    if (keyword === 'ELEMENT' || keyword === 'ATTLIST') {
      this.declarations.push({ keyword, body: this.expand(body, place).trim(), place })
    } else if (keyword === 'ENTITY' && /^\s*%\s/.test(body)) {
      const [, name, external, literal] = PARAMETER_ENTITY.exec(body.trim()) ?? []
      if (name === undefined) throw dtdError(place, 'Write a parameter entity as <!ENTITY % name "text">.')
      const entity = { value: literal.slice(1, -1), declaredIn: file, external: external !== undefined }
      if (!this.entities.has(name)) this.entities.set(name, entity)
    }
  }

  private include(name: string, place: string): void {
    this.within(name, place, (text, { external, declaredIn, value }) => {
      if (external) this.read(text, resolve(dirname(declaredIn), value))
      else this.read(text, declaredIn, place)
      return ''
    })
  }

  private expand(text: string, place: string): string {
    const replace = (whole: string, name?: string): string => {
      if (name === undefined) return whole
      return ` ${this.within(name, place, (inner) => this.join(inner, place))} `
    }
    return text.replace(LITERAL_OR_REFERENCE, replace)
  }

  /** Inside an entity's value, references are replaced without spaces around them, so they can build names. */
  private join(text: string, place: string): string {
    return text.replace(REFERENCE, (_, name: string) => this.within(name, place, (inner) => this.join(inner, place)))
  }

  private within(name: string, place: string, use: (text: string, entity: Entity) => string): string {
    const entity = this.entities.get(name)
    if (entity === undefined) {
      if (this.lacksModule) return ''
      throw dtdError(place, `The parameter entity %${name}; is not declared.`)
    }
    if (this.open.includes(name)) throw dtdError(place, `The parameter entity %${name}; refers to itself.`)
    if (this.open.length >= MAX_DTD_NESTING) throw dtdError(place, 'Its parameter entities nest too deeply.')
    const text = entity.external ? this.load(entity, place) : entity.value
    this.chars += text.length + name.length
    if (this.chars > MAX_DTD_CHARS) throw dtdError(place, `Its entities expand to over ${MAX_DTD_CHARS / 2 ** 20} MB.`)
    this.open.push(name)
    const result = use(text, entity)
    this.open.pop()
    return result
  }

  /** Modules come from files only, never from the network. Most that are missing hold only character entities. */
  private load({ value, declaredIn }: Entity, place: string): string {
    const file = resolve(dirname(declaredIn), value)
    if (existsSync(file)) return readTextFile(file, 'DTD module', MAX_DTD_CHARS)
    this.warnings.push(`${place}: The module ${value} is not beside the DTD, so it is left out.`)
    this.lacksModule = true
    return ''
  }
}

function endOfIgnored(text: string, from: number, place: string): number {
  const marks = /<!\[|\]\]>/g
  marks.lastIndex = from
  for (let depth = 1; depth > 0; ) {
    const mark = marks.exec(text)
    if (!mark) throw dtdError(place, 'This section is never closed.')
    depth += mark[0] === '<![' ? 1 : -1
  }
  return marks.lastIndex
}

function whatIsWrong(text: string): string {
  if (text.startsWith('<!--')) return 'This comment is never closed.'
  if (/^<!(ELEMENT|ATTLIST|ENTITY|NOTATION)\s/.test(text)) return 'This declaration lacks its ">" or a closing quote.'
  return `Expected a declaration such as <!ELEMENT ...>, but found "${text.split('\n')[0].slice(0, 40)}".`
}
