// Queries drawn from real documents, each in Seine's spelling and in plain XPath 1.0, so that libxml2 can judge them.
import { XmlDocument, XmlXPath } from 'libxml2-wasm'
import { pick, type Random } from '../../src/common/random.ts'
import { ATTRIBUTE, type Document, ELEMENT } from '../../src/xml/document.ts'

export interface Spelled {
  readonly seine: string
  /** A plain name in XPath 1.0 means no namespace, and in Seine any default one. */
  readonly standard: string
}

function spell(texts: TemplateStringsArray, ...parts: (Spelled | string)[]): Spelled {
  const as = (spelling: keyof Spelled): string =>
    String.raw(texts, ...parts.map((part) => (typeof part === 'string' ? part : part[spelling])))
  return { seine: as('seine'), standard: as('standard') }
}

function nameTest(document: Document, node: number): Spelled {
  const { prefix, local, qualified } = document.names[document.name[node]]
  const axis = document.kind[node] === ATTRIBUTE ? '@' : ''
  const byName = `${axis}*[name()='${qualified}']`
  return { seine: prefix === '' ? axis + local : byName, standard: byName }
}

function condition(random: Random, document: Document, node: number): Spelled {
  const inside = [node]
  for (let row = node + 1; row <= document.end[node]; row = document.end[row] + 1) {
    if (document.kind[row] === ELEMENT || document.kind[row] === ATTRIBUTE) inside.push(row)
  }
  const row = pick(random, inside)
  const subject = row === node ? spell`.` : nameTest(document, row)
  const text = document.text(row)
  const word = pick(random, text.slice(0, 500).match(/[\p{L}\p{N}]{2,20}/gu) ?? ['x'])
  const whole = text.length < 200 && !/["\r\n]/.test(text) ? text : word
  const equal = spell`${subject}="${whole}"`
  return pick(random, [
    ...[equal, equal, equal, equal, subject, spell`${subject}!="${whole}"`],
    ...[spell`contains(${subject}, "${word}")`, spell`starts-with(${subject}, "${word}")`, spell`not(${equal})`],
    ...[spell`${equal} or ${subject}="${word}"`, spell`${equal} and string-length(${subject}) > 9`, spell`1`, spell`2`],
  ])
}

export function queryAbout(random: Random, document: Document): Spelled {
  const inRecord = random() < 0.7
  const [first, last] = inRecord ? [document.record, document.end[document.record]] : [1, document.size - 1]
  let target = first + Math.floor(random() * (last - first + 1))
  while (document.kind[target] !== ELEMENT) target = document.parent[target] || document.record
  const chain: number[] = []
  for (let node = target; node > 0; node = document.parent[node])
    if (node === target || random() < 0.75) chain.unshift(node)

  let query = spell``
  for (const [i, node] of chain.entries()) {
    const axis = document.parent[node] === (chain[i - 1] ?? 0) ? '/' : '//'
    query = spell`${query}${axis}${random() < 0.1 ? '*' : nameTest(document, node)}`
    if (random() < (node === target ? 0.9 : 0.2)) query = spell`${query}[${condition(random, document, node)}]`
  }
  return query
}

/** For each document, the queries that libxml2 finds true. */
export function judge(queries: readonly Spelled[], documents: readonly string[]): string[][] {
  const compiled = queries.map(({ standard }) => XmlXPath.compile(`boolean(${standard})`))
  const verdicts = documents.map((xml) => {
    const document = XmlDocument.fromString(xml)
    const matching = queries.filter((_, i) => document.eval(compiled[i]) === true)
    document.dispose()
    return matching.map(({ seine }) => seine)
  })
  for (const query of compiled) query.dispose()
  return verdicts
}
