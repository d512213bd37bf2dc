import { readFileSync } from 'node:fs'
import { expect, it } from 'vitest'
import { documentOf } from '../../src/api/notified.ts'
import { recordTitle } from '../../src/xml/describe.ts'
import { readRecords } from '../../src/xml/records.ts'
import { serialize } from '../../src/xml/serialize.ts'

const demo = (name) => readFileSync(new URL(`../../assets/demo/feeds/${name}.xml`, import.meta.url))
const SHOP = `<shop id="1"><title>Shop</title><shelf><title>Shelf</title>
  <product><title>Lamp</title></product><product><title>Chair</title></product></shelf></shop>`

it.each([
  ['RSS', 'auto', demo('harbour')],
  ['Atom', 'auto', demo('reading-room')],
  ['a record file', 'auto', demo('bibliography')],
  ['RSS', 'none', demo('harbour')],
  ['Atom', 'none', demo('reading-room')],
  ['RSS', '/rss/channel', demo('harbour')],
  ['plain XML', '/shop/shelf/product', Buffer.from(SHOP)],
])('finds the record of %s that was split by %s', async (_, split, bytes) => {
  expect.hasAssertions()
  for await (const { id, title, document } of readRecords(bytes, { split })) {
    const found = await documentOf({ document: id, xml: serialize(document) })
    expect([found.record, recordTitle(found)]).toEqual([document.record, title])
  }
})

it.each([undefined, '<', SHOP])('gives nothing rather than another record, for %j', async (xml) => {
  expect(await documentOf({ document: 'another', xml })).toBeUndefined()
})
