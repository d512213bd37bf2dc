// Most files need neither library, and loading them would slow every start. Parsing is synchronous, hence `require`.

import { createRequire } from 'node:module'

type Encodings = typeof import('@exodus/bytes/encoding.js')
type HtmlEntities = typeof import('entities/decode')

const require = createRequire(import.meta.url)
let encodings: Encodings | undefined
let entities: HtmlEntities | undefined

/** The WHATWG encodings. Node's own decoder departs from them, in Windows-1252 and EUC-KR among others. */
export function whatwg(): Encodings {
  encodings ??= require('@exodus/bytes/encoding.js') as Encodings
  return encodings
}

export function htmlEntities(): HtmlEntities {
  entities ??= require('entities/decode') as HtmlEntities
  return entities
}
