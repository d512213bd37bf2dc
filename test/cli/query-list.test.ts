import { join } from 'node:path'
import { gzipSync } from 'node:zlib'
import { expect, it } from 'vitest'
import { readQueryList } from '../../src/cli/query-list.ts'
import { sandbox } from './processes.ts'

const box = sandbox()
const list = '# comment\ncafé\n\n  //a[b = "#"]\u00a0\n'

it.each([
  ['UTF-8', list],
  ['a byte-order mark', `\ufeff${list}`],
  ['UTF-16', Buffer.from(`\ufeff${list}`, 'utf16le')],
  ['gzip', gzipSync(list)],
  ['Windows line ends', list.replaceAll('\n', '\r\n')],
  ['old Mac line ends', list.replaceAll('\n', '\r')],
  ['a closing Ctrl-Z', `${list}\u001a`],
])('reads a list with %s, after the queries of the command line', async (_, content) => {
  const queries = await readQueryList(['first'], join(box.folder, box.file('list.txt', content)))
  expect(queries.map(({ text, line }) => [text, line])).toEqual([
    ['first', undefined],
    ['café', 2],
    ['//a[b = "#"]', 4],
  ])
})

it('says why a list cannot be read', async () => {
  await expect(readQueryList([], box.folder)).rejects.toThrow('it is a folder')
  await expect(readQueryList([], join(box.folder, 'absent'))).rejects.toThrow('there is no such file')
  const cut = join(box.folder, box.file('cut.gz', gzipSync(list).subarray(0, -10)))
  await expect(readQueryList([], cut)).rejects.toThrow('its gzip data is damaged')
})
