// The bounded building blocks of messages.
import * as v from 'valibot'
import { SeineError } from '../common/errors.ts'
import { MAX_ITEMS, MAX_KEY_LENGTH, MAX_NAME_LENGTH, MAX_QUERY_LENGTH } from './limits.ts'

export function text(maxLength: number): v.GenericSchema<string> {
  return v.custom<string>((value) => typeof value === 'string' && value.length <= maxLength, 'not a bounded string')
}

export function integer(min: number, max: number): v.GenericSchema<number> {
  const fits = (value: unknown): boolean => Number.isInteger(value) && Number(value) >= min && Number(value) <= max
  return v.custom<number>(fits, `not a whole number from ${min} to ${max}`)
}

export function bytes(maxLength: number): v.GenericSchema<Uint8Array> {
  return v.custom<Uint8Array>((value) => value instanceof Uint8Array && value.length <= maxLength, 'not bounded bytes')
}

export function list<T>(item: v.GenericSchema<T>, maxLength = MAX_ITEMS): v.GenericSchema<readonly T[]> {
  return v.pipe(v.array(item), v.maxLength(maxLength)) as v.GenericSchema<readonly T[]>
}

export const count: v.GenericSchema<number> = integer(0, Number.MAX_SAFE_INTEGER)
export const uint32: v.GenericSchema<number> = integer(0, 2 ** 32 - 1)
/** Signed or not, as the hash that made it has it. */
export const token: v.GenericSchema<number> = integer(-(2 ** 31), 2 ** 32 - 1)
export const name: v.GenericSchema<string> = text(MAX_NAME_LENGTH)
export const key: v.GenericSchema<string> = text(MAX_KEY_LENGTH)
export const queryText: v.GenericSchema<string> = text(MAX_QUERY_LENGTH)
export const flag: v.GenericSchema<boolean> = v.boolean()

/** Ids become parts of record keys, which are joined with spaces. */
const ID = /^[\w-]{1,128}$/

function isId(value: unknown): boolean {
  return typeof value === 'string' && ID.test(value)
}

export const id: v.GenericSchema<string> = v.custom<string>(isId, 'not an id')

/** As `list(id)`, but with no copy, since each match is in several of these on its way. */
export function ids(maxLength = MAX_ITEMS): v.GenericSchema<readonly string[]> {
  const fits = (value: unknown): boolean => Array.isArray(value) && value.length <= maxLength && value.every(isId)
  return v.custom<readonly string[]>(fits, 'not a bounded list of ids')
}

export const namespaces: v.GenericSchema<Readonly<Record<string, string>>> = v.pipe(
  v.record(name, key),
  v.maxEntries(256),
)

/** Refuses, at the subscriber, the bindings that holders would refuse. */
export function checkBindings(bindings: unknown): void {
  if (bindings === undefined || (v.is(namespaces, bindings) && JSON.stringify(bindings).length <= MAX_KEY_LENGTH))
    return
  throw new SeineError('BAD_OPTION', `A subscription may bind 256 prefixes, in ${MAX_KEY_LENGTH} characters in all.`)
}
