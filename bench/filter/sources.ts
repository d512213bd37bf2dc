// Where queries and documents come from: a workload folder, or the project's own generators.
import { execFileSync } from 'node:child_process'
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { gunzipSync } from 'node:zlib'
import { documentGenerator } from '../../sim/workload/documents.ts'
import { loadDtd } from '../../sim/workload/dtd.ts'
import { feedWorkload, times } from '../../sim/workload/feeds.ts'
import { drawQueries, QueryGenerator } from '../../sim/workload/queries.ts'
import { seededRandom } from '../../src/common/random.ts'

const NEWS_DOCUMENTS = 500
const FEED_DOCUMENTS = 1000
/** The parameters of YFilter's own experiments (Diao et al. 2003). */
const QUERY_SHAPE = { depth: 6, wildcard: 0.2, descendant: 0.2, skew: 0, predicates: 0, nested: 0, valueRange: 20 }
const DOCUMENT_SHAPE = { documentBytes: 4096, documentDepth: 10, prose: 0, valueRange: 20 }
const PATH_KINDS = { path: {}, distinct: { depth: 8 }, pred: { predicates: 1.5 }, nest: { nested: 1 } }

export type PathKind = keyof typeof PATH_KINDS

export interface Material {
  readonly queries: string[]
  /** A folder with a file for each. */
  readonly documents: string
  /** How many queries each document matches, if the folder says. */
  readonly matches?: number[]
  readonly generated: boolean
}

function linesOf(bytes: Buffer): string[] {
  return bytes.toString().trim().split(/\r?\n/)
}

export class Sources {
  private readonly folder: string | undefined
  private readonly scratch: string

  constructor(folder: string | undefined, scratch: string) {
    if (folder !== undefined && !['nitf', 'make-feeds.mjs'].some((name) => existsSync(join(folder, name)))) {
      throw new Error(`${folder} is no suite and no workload folder, which has nitf/ or make-feeds.mjs. Try --help.`)
    }
    this.folder = folder
    this.scratch = scratch
  }

  paths(name: string, kind: PathKind, count: number): Material {
    const file = this.given('nitf', `${name}.txt.gz`)
    if (file !== undefined) return this.readPaths(name, file)
    const dtd = loadDtd('news')
    const generator = new QueryGenerator(dtd, { ...QUERY_SHAPE, ...PATH_KINDS[kind] }, seededRandom(1))
    const documents = this.write('news', () =>
      times(NEWS_DOCUMENTS, documentGenerator(dtd, DOCUMENT_SHAPE, seededRandom(2))),
    )
    return { queries: drawQueries([generator], count, kind === 'distinct'), documents, generated: true }
  }

  feeds(kind: 'values' | 'words', count: number): Material {
    const script = this.given('make-feeds.mjs')
    if (script === undefined) {
      const workload = feedWorkload()
      const documents = this.write('items', () => workload.documents(FEED_DOCUMENTS))
      return { queries: workload[kind](count), documents, generated: true }
    }
    const out = join(this.scratch, `feeds-${count}`)
    if (!existsSync(out)) execFileSync(process.execPath, ['--max-old-space-size=8192', script, out, String(count)])
    return { queries: linesOf(readFileSync(join(out, `${kind}.txt`))), documents: join(out, 'docs'), generated: false }
  }

  private given(...parts: string[]): string | undefined {
    const path = this.folder === undefined ? undefined : join(this.folder, ...parts)
    return path !== undefined && existsSync(path) ? path : undefined
  }

  private readPaths(name: string, file: string): Material {
    const documents = join(this.scratch, 'docs')
    if (!existsSync(documents)) execFileSync('tar', ['-xzf', join(file, '..', 'docs.tar.gz'), '-C', this.scratch])
    const table = this.given('nitf', 'matches.tsv')
    const [names = [], ...rows] =
      table === undefined ? [] : linesOf(readFileSync(table)).map((line) => line.split('\t'))
    const matches = names.includes(name) ? rows.map((row) => Number(row[names.indexOf(name)])) : undefined
    return { queries: linesOf(gunzipSync(readFileSync(file))), documents, matches, generated: false }
  }

  private write(name: string, make: () => string[]): string {
    const folder = join(this.scratch, name)
    if (existsSync(folder)) return folder
    mkdirSync(folder)
    for (const [i, xml] of make().entries()) writeFileSync(join(folder, `${String(i).padStart(4, '0')}.xml`), xml)
    return folder
  }
}
