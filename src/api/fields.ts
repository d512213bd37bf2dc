// Schemas for values that several routes take.
import * as v from 'valibot'

/** A whole number in a URL. */
export function wholeNumber(min: number, max = Number.MAX_SAFE_INTEGER): v.GenericSchema<string, number> {
  return v.pipe(
    v.string(),
    v.regex(/^\d{1,16}$/, 'Expected a whole number'),
    v.transform(Number),
    v.minValue(min),
    v.maxValue(max),
  )
}

/** A switch in a URL: `?follow`, `?follow=true` or `?follow=1`. Absent, it is off. */
export const flag = v.pipe(
  v.optional(v.picklist(['', 'true', '1', 'false', '0']), 'false'),
  v.transform((value) => value !== 'false' && value !== '0'),
)

export const namespaces = v.record(v.pipe(v.string(), v.maxLength(256)), v.pipe(v.string(), v.maxLength(2048)))
