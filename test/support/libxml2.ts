// An independent oracle: libxml2, through WebAssembly. It shares no code with Seine's parser or evaluator.

import { ParseOption, XmlDocument, XmlXPath } from 'libxml2-wasm'
import { WELL_KNOWN_NAMESPACES } from '../../src/xml/namespaces.ts'

const NAME = String.raw`[\p{L}_][\p{L}\p{M}\p{N}_.\-·]*`
const TOKEN = new RegExp(String.raw`"[^"]*"|'[^']*'|\d+\.?\d*|\.\d+|${NAME}(?::(?:${NAME}|\*))?|::|<>|//|\.\.|\S`, 'gu')
const STARTS_NAME = /^[\p{L}_]/u
const BEFORE_OPERAND = new Set(['@', '::', '(', '[', ',', '/', '//', '|', '+', '-', '=', '!', '<', '>', '<>'])

function standardName(name, namespaces) {
  const [prefix, local] = name.includes(':') ? name.split(':') : ['', name]
  const uri = Object.hasOwn(namespaces, prefix) ? namespaces[prefix] : WELL_KNOWN_NAMESPACES.get(prefix)
  if (uri === undefined) return local === '*' ? `*[starts-with(name(),'${prefix}:')]` : `*[name()='${name}']`
  return local === '*' ? `*[namespace-uri()='${uri}']` : `*[local-name()='${local}' and namespace-uri()='${uri}']`
}

/** Rewrites Seine's name rules and extra spellings as plain XPath 1.0 that needs no prefix bindings. */
export function toStandardXPath(query, namespaces = {}) {
  const text = query.replace(/^\s*xpath:/, '')
  let wantsOperand = true
  return text.replace(TOKEN, (token, offset) => {
    const after = text.slice(offset + token.length)
    const isName = STARTS_NAME.test(token)
    const isTest = isName && wantsOperand && !/^\s*(\(|::)/.test(after)
    wantsOperand = isName || token === '*' ? !wantsOperand : BEFORE_OPERAND.has(token)
    if (token === '<>') return '!='
    if (token === '/' && after.startsWith('[')) return ''
    return isTest ? standardName(token, namespaces) : token
  })
}

/** Runs `body` on libxml2's reading of a document: `evaluate` gives a query's value, `matches` its truth. */
export function withLibxml2(xml, body) {
  const option = ParseOption.XML_PARSE_NOENT | ParseOption.XML_PARSE_NOCDATA | ParseOption.XML_PARSE_NO_XXE
  const document =
    typeof xml === 'string' ? XmlDocument.fromString(xml, { option }) : XmlDocument.fromBuffer(xml, { option })
  try {
    // The binding evaluates at the document element, and Seine at the root.
    const root = document.get('/')
    const evaluate = (query, namespaces?) => root.eval(toStandardXPath(query, namespaces))
    const matches = (query, namespaces?) => root.eval(`boolean(${toStandardXPath(query, namespaces)})`)
    return body({ evaluate, matches, root })
  } finally {
    document.dispose()
  }
}

/** For each document (a string or bytes), the indexes of the queries that libxml2 finds true, ascending. */
export function libxml2Matches(queries, documents, namespaces = {}) {
  const compiled = queries.map((query) => XmlXPath.compile(`boolean(${toStandardXPath(query, namespaces)})`))
  try {
    return documents.map((xml) =>
      withLibxml2(xml, ({ root }) => compiled.flatMap((query, index) => (root.eval(query) ? [index] : []))),
    )
  } finally {
    for (const query of compiled) query.dispose()
  }
}
