type Column = Uint8Array | Uint16Array | Int32Array

/** The column itself if it has `length` places, else a copy with room to spare. */
export function withRoom<T extends Column>(column: T, length: number): T {
  if (length <= column.length) return column
  const larger = new (column.constructor as new (length: number) => T)(Math.max(length, 2 * column.length))
  larger.set(column)
  return larger
}
