// Most runs need none of these libraries, and loading them would slow every start. Parsing and matching are
// synchronous, hence `require`.

import { createRequire } from 'node:module'

const require = createRequire(import.meta.url)

/** A function that loads the package when it is first called. */
export function lazily<Library>(name: string): () => Library {
  let library: Library | undefined
  return (): Library => {
    library ??= require(name) as Library
    return library
  }
}

/** The WHATWG encodings. Node's own decoder departs from them, in Windows-1252 and EUC-KR among others. */
export const whatwg = lazily<typeof import('@exodus/bytes/encoding.js')>('@exodus/bytes/encoding.js')

export const htmlEntities = lazily<typeof import('entities/decode')>('entities/decode')
