import { constants } from 'node:fs'
import type { Descriptor, DiskModel } from '../../faults/disk-model.ts'
import type { FileContents } from '../../faults/file-contents.ts'
import type { FileState } from '../../faults/file-state.ts'
import type { DecidedCall } from '../../faults/ledger.ts'
import { MappedWrites } from '../../faults/mapped-writes.ts'
import type { TraceRecord } from '../../faults/trace.ts'
import { OPS_THAT_LOOK, type Op } from '../../fs/file-system.ts'

export interface MappedWrite {
  descriptor: Descriptor
  /** Stands in for the call that such a write lacks. It has the number of the last call before it. */
  call: TraceRecord
  offset: number
  bytes: Uint8Array
}

const { O_RDWR, O_TRUNC } = constants
const CHANGES_NOTHING: ReadonlySet<Op> = new Set([...OPS_THAT_LOOK, 'close', 'lock'])

/**
 * Finds the writes through shared mappings for the log. It looks before every call that changes something, since a
 * write that is logged after a later call would give trees that no halt can leave.
 */
export class MappedFiles {
  readonly #disk: DiskModel
  readonly #writes: MappedWrites
  /** The `open` calls whose descriptors could be mapped for writing, by the number of their opening. */
  readonly #opens = new Map<number, TraceRecord>()
  readonly #descriptors = new Map<FileState, Descriptor>()
  readonly #calls = new Map<FileState, TraceRecord>()
  #lastSeq = 0

  constructor(disk: DiskModel, contents: FileContents, onWrite: (write: MappedWrite) => void) {
    this.#disk = disk
    this.#writes = new MappedWrites(contents, (file, offset, bytes) => {
      const descriptor = this.#descriptors.get(file) as Descriptor
      // What is missing from then on shows when the replay is compared with the real end.
      if (!this.#writes.isOverBudget) onWrite({ descriptor, call: this.#callOn(descriptor), offset, bytes })
    })
  }

  /** Takes an `open` that has just succeeded. */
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
