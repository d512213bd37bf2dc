import { crc32 } from 'node:zlib'
import { Packr } from 'msgpackr'

const CHECKSUM_BYTES = 4
const packr = new Packr({ useRecords: false, copyBuffers: true })

/**
 * MessagePack behind a checksum of the key and the value. LevelDB does not verify its own checksums when it reads,
 * so without this a flipped bit would come back as data.
 */
export function packValue(key: string, value: unknown): Buffer {
  const packed = packr.pack(value)
  const bytes = Buffer.allocUnsafe(CHECKSUM_BYTES + packed.length)
  bytes.writeUInt32BE(crc32(packed, crc32(key)))
  bytes.set(packed, CHECKSUM_BYTES)
  return bytes
}

export function unpackValue<T>(key: string, bytes: Buffer): T {
  const packed = bytes.subarray(CHECKSUM_BYTES)
  if (packed.length === 0 || bytes.readUInt32BE() !== crc32(packed, crc32(key))) {
    throw new Error(`Corruption: the record ${JSON.stringify(key)} fails its checksum`)
  }
  return packr.unpack(packed)
}
