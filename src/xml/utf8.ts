// UTF-8 with bad bytes in it. Each bad byte is read as Windows-1252, which is what it nearly always is.

import { whatwg } from './lazy.ts'

let highHalf: string | undefined

export function windows1252(byte: number): string {
  highHalf ??= new (whatwg().TextDecoder)('windows-1252').decode(Uint8Array.from({ length: 128 }, (_, i) => 128 + i))
  return highHalf[byte - 128]
}

function expectedLength(lead: number): number {
  return lead < 0xc2 || lead > 0xf4 ? 0 : lead < 0xe0 ? 2 : lead < 0xf0 ? 3 : 4
}

/** The length of the sequence at `at`, which is not ASCII, or 0 if it is not UTF-8. */
function sequenceLength(bytes: Uint8Array, at: number): number {
  const lead = bytes[at]
  const length = expectedLength(lead)
  for (let i = 1; i < length; i++) if ((bytes[at + i] & 0xc0) !== 0x80) return 0
  const second = bytes[at + 1]
  const isOverlong = (lead === 0xe0 && second < 0xa0) || (lead === 0xf0 && second < 0x90)
  const isNoCharacter = (lead === 0xed && second > 0x9f) || (lead === 0xf4 && second > 0x8f)
  return isOverlong || isNoCharacter ? 0 : length
}

/** How many bytes come before a sequence that the end of `bytes` cuts short. */
export function wholeSequences(bytes: Uint8Array): number {
  for (let back = 1; back <= 3 && back <= bytes.length; back++) {
    const byte = bytes[bytes.length - back]
    if ((byte & 0xc0) !== 0x80) return expectedLength(byte) > back ? bytes.length - back : bytes.length
  }
  return bytes.length
}

/** Counts the sound sequences beyond ASCII, and lists where the bad bytes are. */
export function surveyUtf8(bytes: Uint8Array): { sound: number; bad: number[] } {
  const bad = []
  let sound = 0
  for (let at = 0; at < bytes.length; at++) {
    if (bytes[at] < 0x80) continue
    const length = sequenceLength(bytes, at)
    if (length === 0) bad.push(at)
    else {
      sound++
      at += length - 1
    }
  }
  return { sound, bad }
}
