import type { DecidedCall } from './decided-call.ts'
import type { Call, Descriptor, DiskModel } from './disk-model.ts'
import type { FileContents } from './file-contents.ts'
import { type FileState, WHOLE_FILE } from './file-state.ts'
import { MappedWrites } from './mapped-writes.ts'
import type { Rule } from './rule.ts'
import { type Flush, losesBytes, WritebackErrors } from './writeback-errors.ts'

/** Models what syncs and closes do to unsynced bytes, and which calls report a failure. */
export class Writeback {
  readonly #disk: DiskModel
  readonly #errors = new WritebackErrors<string>()
  /** File contents are read only in a run that can lose bytes. */
  readonly #canLose: boolean
  #contents: FileContents | undefined

  constructor(disk: DiskModel, faults: readonly Rule[]) {
    this.#disk = disk
    this.#canLose = faults.some(({ op, error }) => error !== undefined && (op.includes('sync') || op.includes('close')))
  }

  /** Lets the model read file contents. Without them, a lost overwrite reads as zeros. */
  useContents(contents: FileContents): void {
    if (this.#canLose) this.#contents = contents
  }

  /** Starts watching a file that can now be written through a mapping. */
  mapped(descriptor: Descriptor): void {
    if (!this.#contents) return
    this.#disk.mappedWrites ??= new MappedWrites(this.#contents)
    this.#disk.mappedWrites.watch(descriptor.file, descriptor.name)
  }

  /**
   * Runs just before a call. It saves the bytes that a write will replace, and fails a sync that has an earlier failure
   * to report.
   */
  prepare(decided: DecidedCall, descriptor: Descriptor): void {
    const { call } = decided
    if (call.op === 'write' && this.#contents && decided.error === undefined) {
      const { file, name } = descriptor
      const start = this.#disk.offsetOf(call, descriptor)
      const end = Math.min(file.size, start + (decided.maxBytes ?? call.bytes ?? 0))
      if (start < end) call.replaced = this.#contents.read(file, name.path, start, end)
    } else if (call.op === 'sync' || call.op === 'close') {
      if (call.op === 'sync') this.#disk.collectMappedWrites(call.syncs === 'disk' ? undefined : descriptor.file)
      decided.flush = this.#flushOf(call, descriptor)
      decided.error ??= this.#errors.unreported(decided.flush)
    }
  }

  /** Records a sync or close that has ended. Returns how many bytes it lost. */
  end(
    { call, decision, flush, error: decidedError }: DecidedCall,
    descriptor: Descriptor,
    error: string | undefined,
  ): number {
    const op = call.op as 'close' | 'sync'
    // A sync that only reports an earlier failure has still synced its own bytes.
    const own = decidedError !== undefined && decision?.error === undefined ? undefined : error
    const failed = losesBytes(op, own)
    if (op === 'sync' && own !== undefined && !failed) return 0
    if (flush) this.#errors.ended(flush, failed ? own : undefined)
    if (op === 'close') return this.#disk.release(descriptor, failed)
    if (call.syncs !== 'pages' || failed)
      return this.#filesOf(call, descriptor).reduce((lost, file) => lost + file.sync(failed, call.range), 0)
    descriptor.file.flush(call.range)
    return 0
  }

  #filesOf({ syncs }: Call, { file }: Descriptor): FileState[] {
    return syncs === 'disk' ? this.#disk.files() : syncs === 'nothing' ? [] : [file]
  }

  #flushOf(call: Call, descriptor: Descriptor): Flush {
    const { file, shared } = descriptor
    const { op, syncs, range = WHOLE_FILE } = call
    const losing = this.#filesOf(call, descriptor).filter((each) =>
      each.hasUnsynced(range, op === 'close' ? shared : undefined),
    )
    return {
      reportsOn: op === 'close' || syncs === 'nothing' ? undefined : syncs === 'disk' ? this.#disk : file,
      opening: shared.opening,
      openings: this.#disk.openings,
      atRisk: losing.length > 0 ? [...losing, this.#disk] : [],
    }
  }
}
