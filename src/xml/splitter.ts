import type { ElementListener } from './builder.ts'
import type { Document, Name } from './document.ts'
import type { Reader } from './reader.ts'
import { SplitPath } from './split-path.ts'
import { Table } from './table.ts'

/** Cuts documents out of a reader's rows as they arrive. */
export interface Splitter extends ElementListener {
  /** Called between pieces of input. Refuses what has grown too large. */
  checkSize(): void
  /** The documents that are ready. */
  take(): Iterable<Document>
  /** The remaining documents, once the input has ended, whole or not. */
  finish(isWhole: boolean): Iterable<Document>
}

/** The file is one document. */
export class WholeFile implements Splitter {
  readonly #reader: Reader

  constructor(reader: Reader) {
    this.#reader = reader
  }

  opening(): void {}

  closed(): void {}

  checkSize(): void {
    const { received, faults } = this.#reader
    if (received > faults.limits.recordSize) {
      faults.exceed('the file is too large for one document; split it with --split PATH', 'recordSize')
    }
  }

  take(): Document[] {
    return []
  }

  finish(isWhole: boolean): Document[] {
    const { rows, idAttributes } = this.#reader.builder
    return isWhole ? [new Table(rows, idAttributes)] : []
  }
}

/** Says, element by element, which are records. It is not asked about those inside a record. */
export type RecordTest = (name: Name, depth: number) => boolean

export function pathTest(path: SplitPath): RecordTest {
  const states = [SplitPath.START]
  return (name, depth): boolean => {
    states[depth] = path.next(states[depth - 1], name)
    return path.accepts(states[depth])
  }
}

/** Each record inside its ancestors and nothing else. The rows never hold more than that, so memory is constant. */
export class RecordFile implements Splitter {
  readonly #reader: Reader
  readonly #isRecord: RecordTest
  #ready: Document[] = []
  /** By depth: the row of each open ancestor, and the characters of the start tags down to it. */
  readonly #ancestorRow: number[] = []
  readonly #ancestorSize = [0]
  #recordDepth = 0
  /** Where the present record starts, or else the last tag ended. */
  #since = 0
  #depth = 0

  constructor(reader: Reader, isRecord: RecordTest) {
    this.#reader = reader
    this.#isRecord = isRecord
  }

  opening(name: Name, depth: number): void {
    if (this.#recordDepth > 0) return
    const { rows } = this.#reader.builder
    rows.size = depth === 1 ? 0 : rows.afterAttributes(this.#ancestorRow[depth - 1])
    this.#ancestorRow[depth] = rows.size
    const { parsed } = this.#reader
    this.#check(parsed)
    this.#ancestorSize[depth] = this.#ancestorSize[depth - 1] + parsed - this.#since
    this.#since = parsed
    this.#depth = depth
    if (this.#isRecord(name, depth)) this.#recordDepth = depth
  }

  closed(depth: number): void {
    if (this.#recordDepth > 0 && depth > this.#recordDepth) return
    const { builder, parsed } = this.#reader
    if (depth === this.#recordDepth) {
      this.#check(parsed)
      this.#ready.push(new Table(builder.rows, builder.idAttributes, this.#ancestorRow[depth] + 1))
      this.#recordDepth = 0
    }
    this.#since = parsed
    this.#depth = depth - 1
  }

  checkSize(): void {
    this.#check(this.#reader.received)
  }

  #check(position: number): void {
    const { faults } = this.#reader
    if (this.#ancestorSize[this.#depth] + position - this.#since > faults.limits.recordSize) {
      faults.exceed('a record is too large', 'recordSize')
    }
  }

  take(): Document[] {
    const ready = this.#ready
    this.#ready = []
    return ready
  }

  finish(): Document[] {
    return this.take()
  }
}
