import { readdirSync, readFileSync } from 'node:fs'
import { dirname, join, relative, resolve, sep } from 'node:path'
import { describe, expect, it } from 'vitest'

/** From the top down. A folder may import its own row and those below. */
const LAYERS = [
  ['cli', 'web'],
  ['api'],
  ['peer'],
  ['net', 'store'],
  ['feeds', 'search'],
  ['execution'],
  ['delivery'],
  ['replication'],
  ['loadbalance'],
  ['protocol'],
  ['nfa'],
  ['xpath'],
  ['words'],
  ['plan'],
  ['xml'],
  ['common'],
]
const OVER_PORTS = ['search', 'execution', 'delivery', 'replication', 'loadbalance', 'protocol']

const source = resolve(import.meta.dirname, '../src')
const folderOf = (path) => relative(source, path).split(sep)[0]
const rowOf = (path) => LAYERS.findIndex((row) => row.includes(folderOf(path)))
const files = readdirSync(source, { recursive: true })
  .filter((name) => name.endsWith('.ts') && name !== 'index.ts')
  .map((name) => ({ name, path: join(source, name), text: readFileSync(join(source, name), 'utf8') }))
const imports = files.flatMap((file) =>
  [...file.text.matchAll(/(?:\bfrom |\bimport\(?\s*)'([^']+)'/g)].map(([, target]) => ({ ...file, target })),
)
const names = (found) => found.map(({ name, target }) => `${name} ${target ?? ''}`)

describe('the layers', () => {
  it('import only downwards', () => {
    const local = imports.filter(({ target }) => target.startsWith('.'))
    expect(local.length).toBeGreaterThan(100)
    const upwards = local.filter(({ path, target }) => rowOf(resolve(dirname(path), target)) < rowOf(path))
    expect(names([...upwards, ...files.filter(({ path }) => rowOf(path) < 0)])).toEqual([])
  })

  it.each([
    ['libp2p', 'net'],
    ['classic-level', 'store'],
  ])('keep %s inside %s', (library, folder) => {
    const users = imports.filter(({ target }) => !target.startsWith('.') && target.includes(library))
    expect([...new Set(users.map(({ path }) => folderOf(path)))]).toEqual([folder])
  })

  it('reach time and chance only through the ports in protocol code', () => {
    const direct = /\b(Date\.now|Math\.random|performance\.now|setTimeout|setInterval|setImmediate)\(|new Date\(\)/
    const protocol = files.filter(({ path }) => OVER_PORTS.includes(folderOf(path)))
    expect(names(protocol.filter(({ text }) => direct.test(text)))).toEqual([])
  })
})
