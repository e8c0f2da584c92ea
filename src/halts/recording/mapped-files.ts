import { constants } from 'node:fs'
import type { Descriptor, DiskModel } from '../../faults/disk-model.ts'
import type { FileContents } from '../../faults/file-contents.ts'
import type { FileState } from '../../faults/file-state.ts'
import type { DecidedCall } from '../../faults/ledger.ts'
import { MappedWrites } from '../../faults/mapped-writes.ts'
import type { TraceRecord } from '../../faults/trace.ts'
import { type Op, READ_ONLY_OPS } from '../../fs/file-system.ts'

export interface MappedWrite {
  descriptor: Descriptor
  /** A mapped write makes no call, so this record stands in for one. It has the `seq` of the last call before it. */
  call: TraceRecord
  offset: number
  bytes: Uint8Array
}

const { O_RDWR, O_TRUNC } = constants
const CHANGES_NOTHING: ReadonlySet<Op> = new Set([...READ_ONLY_OPS, 'close', 'lock'])

/**
 * Finds writes through shared mappings, for the log. It compares the mapped files before every call that changes
 * something, since a write that is logged after a later call would give trees that no halt can leave.
 */
export class MappedFiles {
  readonly #disk: DiskModel
  readonly #writes: MappedWrites
  /** Holds the `open` calls whose descriptors could be mapped for writing, keyed by `shared.opening`. */
  readonly #opens = new Map<number, TraceRecord>()
  readonly #descriptors = new Map<FileState, Descriptor>()
  readonly #calls = new Map<FileState, TraceRecord>()
  #lastSeq = 0

  constructor(disk: DiskModel, contents: FileContents, onWrite: (write: MappedWrite) => void) {
    this.#disk = disk
    this.#writes = new MappedWrites(contents, (file, offset, bytes) => {
      const descriptor = this.#descriptors.get(file) as Descriptor
      // Writes past the budget are not logged. That is detected when the replay is compared with the real final tree.
      if (!this.#writes.isOverBudget) onWrite({ descriptor, call: this.#callOn(descriptor), offset, bytes })
    })
  }

  /** Records an `open` that has just succeeded. */
  opened(flags: number, call: TraceRecord): void {
    if (flags & O_RDWR) this.#opens.set(this.#disk.openings, call)
  }

  watch(descriptor: Descriptor): void {
    this.#descriptors.set(descriptor.file, descriptor)
    this.#disk.mappedWrites = this.#writes
    this.#writes.watch(descriptor.file, descriptor.name)
  }

  begin({ call: { op, flags = 0 }, record }: DecidedCall): void {
    if (op === 'open' ? record.creates || flags & O_TRUNC : !CHANGES_NOTHING.has(op)) this.collect()
    this.#lastSeq = record.seq
  }

  collect(): void {
    if (!this.#writes.isOverBudget) this.#disk.collectMappedWrites()
  }

  #callOn({ file, name, shared }: Descriptor): TraceRecord {
    const known = this.#calls.get(file)
    if (known?.seq === this.#lastSeq) return known
    const mappedBy = this.#opens.get(shared.opening)
    const context = { isMapped: true as const, mappedBy }
    const call: TraceRecord = { seq: this.#lastSeq, op: 'write', path: name.path, nth: 0, context }
    this.#calls.set(file, call)
    return call
  }
}
