import { Packr } from 'msgpackr'
import { SeineError } from '../common/errors.ts'
import { MAX_MESSAGE_BYTES, MAX_MESSAGE_DEPTH, MAX_MESSAGE_VALUES } from './limits.ts'

// Plain MessagePack, with no extensions. Buffers are copied so that a kept record does not pin its whole frame.
const packr = new Packr({
  useRecords: false,
  mapsAsObjects: true,
  variableMapSize: true,
  encodeUndefinedAsNil: true,
  skipValues: [undefined],
  copyBuffers: true,
} as ConstructorParameters<typeof Packr>[0])

export function encode(value: unknown): Uint8Array {
  return packr.pack(value)
}

export function decode(bytes: Uint8Array): unknown {
  if (bytes.length > MAX_MESSAGE_BYTES) throw badMessage(`it is over ${MAX_MESSAGE_BYTES} bytes`)
  checkShape(bytes)
  try {
    return packr.unpack(bytes)
  } catch {
    throw badMessage('it is not MessagePack of plain data')
  }
}

export function badMessage(reason: string): SeineError {
  return new SeineError('BAD_MESSAGE', `A message was refused: ${reason}.`)
}

/** Bytes after the tag, for the fixed-size values from 0xca (float 32) to 0xd2 (int 32). */
const NUMBER_BYTES = [4, 8, 1, 2, 4, -1, 1, 2, 4]

/** The decoder trusts declared lengths and runs extensions, so both are checked before it sees the bytes. */
function checkShape(bytes: Uint8Array): void {
  let at = 0
  let values = 0

  const length = (width: number): number => {
    let result = 0
    for (let i = 0; i < width; i++) result = result * 256 + (bytes[at++] ?? 0)
    return result
  }
  const skip = (count: number): void => {
    at += count
  }
  const items = (count: number, depth: number): void => {
    values += count
    if (values > MAX_MESSAGE_VALUES) throw badMessage(`it has over ${MAX_MESSAGE_VALUES} values`)
    if (depth > MAX_MESSAGE_DEPTH) throw badMessage('it is nested too deeply')
    for (let i = 0; i < count; i++) {
      if (at >= bytes.length) throw badMessage('it is cut off')
      const tag = bytes[at++]
      if (tag < 0x80 || tag >= 0xe0 || tag === 0xc0 || tag === 0xc2 || tag === 0xc3) continue
      if (tag < 0x90) items(2 * (tag - 0x80), depth + 1)
      else if (tag < 0xa0) items(tag - 0x90, depth + 1)
      else if (tag < 0xc0) skip(tag - 0xa0)
      else if (tag >= 0xc4 && tag <= 0xc6) skip(length(1 << (tag - 0xc4)))
      else if (tag >= 0xd9 && tag <= 0xdb) skip(length(1 << (tag - 0xd9)))
      else if (tag === 0xdc || tag === 0xdd) items(length(2 << (tag - 0xdc)), depth + 1)
      else if (tag === 0xde || tag === 0xdf) items(2 * length(2 << (tag - 0xde)), depth + 1)
      else if (NUMBER_BYTES[tag - 0xca] > 0) skip(NUMBER_BYTES[tag - 0xca])
      else throw badMessage(`it uses the MessagePack type 0x${tag.toString(16)}`)
    }
  }

  items(1, 0)
  if (at !== bytes.length) throw badMessage('its length is not that of its content')
}
