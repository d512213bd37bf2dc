import { createHash } from 'node:crypto'
import * as v from 'valibot'
import { SeineError } from '../common/errors.ts'
import type { Document } from '../xml/document.ts'
import { parseDocument } from '../xml/parse.ts'
import { serialize } from '../xml/serialize.ts'
import { bytes, count, id, key } from './fields.ts'
import { MAX_DOCUMENT_BYTES, MAX_KEY_LENGTH } from './limits.ts'
import type { PeerId, Signer } from './ports.ts'

/** A published document as it travels and is stored, signed by its publisher. */
export interface Envelope {
  readonly publisher: PeerId
  readonly source: string
  /** Its number within the source. */
  readonly record: number
  /** The row of the element that the document is about. */
  readonly row: number
  readonly xml: Uint8Array
  readonly signature: Uint8Array
}

export interface Publication {
  readonly document: Document
  readonly source: string
  readonly record: number
}

export const envelope: v.GenericSchema<Envelope> = v.object({
  publisher: id,
  source: key,
  record: count,
  row: count,
  xml: bytes(MAX_DOCUMENT_BYTES),
  signature: bytes(128),
})

/** Above the defaults, so that a publisher who has raised its own limits is still understood. */
const WIRE_LIMITS = { recordSize: MAX_DOCUMENT_BYTES, depth: 65_536, attributes: 65_536, nameLength: 16_384 }

// Both are pure functions of an envelope. Simulated peers share envelopes, and so share this work.
const hashes = new WeakMap<Envelope, string>()
const documents = new WeakMap<Envelope, Document>()

export function sealEnvelope({ document, source, record }: Publication, publisher: PeerId, signer: Signer): Envelope {
  const xml = Buffer.from(serialize(document))
  if (xml.length > MAX_DOCUMENT_BYTES) {
    throw new SeineError(
      'TOO_LARGE',
      `Record ${record} is ${xml.length} bytes; a network carries ${MAX_DOCUMENT_BYTES}.`,
    )
  }
  const content = { publisher, source: source.slice(0, MAX_KEY_LENGTH), record, row: document.record, xml }
  const hash = hashContent(content)
  const sealed = { ...content, signature: signer.sign(signedBytes(hash)) }
  hashes.set(sealed, hash)
  documents.set(sealed, document)
  return sealed
}

/** Covers the whole document and where it came from, unlike the document's id. */
export function envelopeHash(sealed: Envelope): string {
  let hash = hashes.get(sealed)
  if (hash === undefined) {
    hash = hashContent(sealed)
    hashes.set(sealed, hash)
  }
  return hash
}

export function isAuthentic(sealed: Envelope, signer: Signer): boolean {
  return signer.verify(sealed.publisher, signedBytes(envelopeHash(sealed)), sealed.signature)
}

export function openEnvelope(sealed: Envelope): Document {
  let document = documents.get(sealed)
  if (document === undefined) {
    document = parseDocument(sealed.xml, { record: sealed.row, limits: WIRE_LIMITS })
    documents.set(sealed, document)
  }
  return document
}

function hashContent({ publisher, source, record, row, xml }: Omit<Envelope, 'signature'>): string {
  const header = `${publisher} ${record} ${row} ${xml.length} `
  return createHash('sha256').update(header).update(xml).update(source).digest().toString('base64url', 0, 24)
}

function signedBytes(hash: string): Uint8Array {
  return Buffer.from(`seine document ${hash}`)
}
