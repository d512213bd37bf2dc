// Words as the 32-bit tokens that peers exchange. Two words may share a token, so a token only ever finds candidates.
import { hash32 } from '../common/hash.ts'
import { type Document, ROOT } from '../xml/document.ts'
import { type Analysis, analyse } from './analysis.ts'

/** The anchor selector for the words of a node. At the root it reads the words of the record. */
export const WORDS = 'words'

const tokensByAnalysis = new WeakMap<Analysis, ReadonlySet<number>>()

/** The token of a folded word. */
export function wordToken(word: string): number {
  return hash32(word)
}

function tokensOf(analysis: Analysis): ReadonlySet<number> {
  const known = tokensByAnalysis.get(analysis)
  if (known !== undefined) return known
  const { words } = analysis
  const tokens = new Set<number>()
  for (let number = 0; number < words.distinct; number++) tokens.add(wordToken(words.word(number)))
  tokensByAnalysis.set(analysis, tokens)
  return tokens
}

/** The tokens of the record's words. */
export function documentTerms(document: Document): ReadonlySet<number> {
  return tokensOf(analyse(document))
}

/** The tokens that `WORDS` reads at these nodes. */
export function wordTokens(document: Document, nodes: ArrayLike<number>): ReadonlySet<number> {
  const tokensAt = (node: number): ReadonlySet<number> =>
    tokensOf(analyse(document, node === ROOT ? document.record : node))
  if (nodes.length === 1) return tokensAt(nodes[0])
  const tokens = new Set<number>()
  for (let i = 0; i < nodes.length; i++) for (const token of tokensAt(nodes[i])) tokens.add(token)
  return tokens
}
