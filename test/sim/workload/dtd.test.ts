import { readdirSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { describe, expect, test } from 'vitest'
import { loadDtd, parseDtd } from '../../../sim/workload/dtd.ts'
import { dataPath, describeWithData } from '../../support/data.ts'
import { temporaryFolder } from '../../support/folders.ts'

const parse = (text, root?) => parseDtd(text, 'x.dtd', root)

test('parameter entities build content models, names and whole declarations', () => {
  const dtd = parse(`
    <!ENTITY % prefix "m:"> <!ENTITY % leaf "%prefix;c"> <!ENTITY % parts "b | %leaf;"> <!ENTITY % parts "ignored">
    <!ENTITY % more '<!ELEMENT b (#PCDATA)>'> %more;
    <!ELEMENT %leaf; EMPTY> <!ELEMENT a (%parts;)+>
    <!ATTLIST a size (s | l) "s" rate CDATA #FIXED "5%x; >" xmlns CDATA #IMPLIED>`)
  expect(dtd.root).toMatchObject({ name: 'a', children: ['b', 'm:c'], hasText: false, leastSize: 2 })
  expect(dtd.root.attributes.map(({ values }) => values)).toEqual([['s', 'l'], ['5%x; >']])
  expect(dtd.warnings).toEqual([])
})

test('conditional sections are included or ignored, and nest', () => {
  const text = `<!ENTITY % draft "IGNORE"> <![%draft;[ <![INCLUDE[ junk ]]> <!ELEMENT a (c)> ]]>
    <![ INCLUDE [ <!ELEMENT a (b)> <!ELEMENT b EMPTY> ]]>`
  expect(parse(text).root.children).toEqual(['b'])
})

test('the root is the outermost element, unless a DOCTYPE or the user names it', () => {
  const text = '<!ELEMENT any ANY> <!ELEMENT b (b?, c)> <!ELEMENT a (b)> <!ELEMENT c EMPTY>'
  expect(parse(text).root.name).toBe('a')
  expect(parse(`<?xml version="1.0"?><!DOCTYPE b [${text}]>`).root.name).toBe('b')
  expect(parse(text, 'c').root.name).toBe('c')
  expect(() => parse(text, 'd')).toThrow('x.dtd declares no element named d.')
})

test('a module beside the DTD is read, and a missing one or a URL is left out with a warning', () => {
  const folder = temporaryFolder()
  writeFileSync(join(folder, 'part.mod'), '<!ELEMENT b (c)>\n<!ELEMENT c EMPTY>')
  const text = `<!ENTITY % part SYSTEM "part.mod"> %part;
    <!ENTITY % far PUBLIC "-//X//EN" "http://example.invalid/far.ent"> %far; <!ELEMENT a (b, d)>`
  writeFileSync(join(folder, 'main.dtd'), Buffer.from(`\ufeff${text}`, 'utf16le'))
  const dtd = loadDtd(join(folder, 'main.dtd'))
  expect(dtd.root.leastSize).toBe(4)
  expect(dtd.warnings).toEqual([
    expect.stringMatching(/line 2.*far\.ent/),
    expect.stringMatching(/line 2.*<d> is never/),
  ])
})

describe('a bad DTD is refused with its line', () => {
  const laughs = Array.from({ length: 9 }, (_, i) => `<!ENTITY % e${i + 1} "${`%e${i};`.repeat(10)}">`).join('')
  test.each([
    ['<!ELEMENT a (b, c | d)>', 'Expected "," or ")", but found "|"'],
    ['<!ELEMENT a (b', 'This declaration lacks its ">"'],
    ['<!ELEMENT a (b)\n<!ELEMENT b EMPTY>', 'This declaration lacks its ">"'],
    ['<!ELEMENT a (#PCDATA | b)>', 'Text mixed with elements must end in ")*"'],
    ['<!ELEMENT a (%nope;)>', 'The parameter entity %nope; is not declared'],
    ['<!ENTITY % e "%e;"> %e;', 'The parameter entity %e; refers to itself'],
    [`<!ENTITY % e0 "${'b|'.repeat(500)}">${laughs}<!ELEMENT a (%e9;b)>`, 'Its entities expand to over 16 MB'],
    [`<!ELEMENT a ${'('.repeat(100)}b${')'.repeat(100)}>`, 'Its groups nest too deeply'],
    ['<!ELEMENT a (a)>', 'No document can be made'],
    ['<!ELEMENT a EMPTY><!ELEMENT a ANY>', '<a> is declared already'],
    ['<!ATTLIST a b TEXT #IMPLIED>', 'Expected a type for b'],
    ['<![INCLUDE[ <!ELEMENT a EMPTY>', 'This section is never closed'],
    ['<!-- no end', 'This comment is never closed'],
    ['<xs:schema>', 'Expected a declaration'],
  ])('%#: %s', (text, message) => {
    expect(() => parse(`<!-- one\ntwo -->\n${text}`)).toThrow(`x.dtd, line 3: ${message}`)
  })
})

describeWithData('real DTDs', 'data/dtd', () => {
  test('each has its well-known root', () => {
    const roots = readdirSync(dataPath('data/dtd')).map((file) => loadDtd(dataPath('data/dtd', file)).root.name)
    expect(roots).toEqual(expect.arrayContaining(['NewsML', 'dblp', 'mondial', 'nitf', 'PubmedArticleSet', 'rss']))
  })
})
