import { isBucketKey } from '../nfa/keys.ts'
import { type Envelope, openEnvelope } from '../protocol/envelope.ts'
import type { DocumentRef, Entry, RequestOf } from '../protocol/messages.ts'
import type { Settings } from '../protocol/settings.ts'
import type { Document } from '../xml/document.ts'
import { decodeSkeleton, encodeSkeleton } from '../xml/skeleton.ts'

/** A document on its way through the automaton, with as much of it as this peer has. */
export type Visit = Omit<RequestOf<'run'>, 'entries'>

const skeletonsOf = new WeakMap<Envelope, Uint8Array>()
const structures = new WeakMap<Uint8Array, Document>()

/** The whole document, or its elements alone, or nothing if only buckets are being entered. */
export function structureOf({ envelope, skeleton }: Visit): Document | undefined {
  if (envelope) return openEnvelope(envelope)
  if (!skeleton) return undefined
  const structure = structures.get(skeleton) ?? decodeSkeleton(skeleton)
  structures.set(skeleton, structure)
  return structure
}

/**
 * The request that takes a visit on to another peer. A small document goes whole. Otherwise states need only the
 * skeleton, buckets need nothing, and the few holders that turn out to need more consult the publisher.
 */
export function packVisit(visit: Visit, entries: Entry[], fanOut: number, settings: Settings): RequestOf<'run'> {
  const { envelope, skeleton, ...rest } = visit
  if (envelope && goesWhole(visit.document, fanOut, settings)) return { ...rest, entries, envelope }
  if (entries.every(({ fragment }) => isBucketKey(fragment))) return { ...rest, entries }
  return { ...rest, entries, skeleton: skeleton ?? (envelope && skeletonOf(envelope)) }
}

function goesWhole({ bytes }: DocumentRef, fanOut: number, { perElement, inlineBytes }: Settings): boolean {
  return perElement || bytes * fanOut <= inlineBytes
}

function skeletonOf(sealed: Envelope): Uint8Array {
  const skeleton = skeletonsOf.get(sealed) ?? encodeSkeleton(openEnvelope(sealed))
  skeletonsOf.set(sealed, skeleton)
  return skeleton
}
