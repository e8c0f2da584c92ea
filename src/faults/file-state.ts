import type { EntryType } from '../fs/file-system.ts'
import { RangeSet } from '../fs/range-set.ts'

/** What the fault model knows of one file, under however many names: its size, its space and its writeback. */
export class FileState {
  readonly type: EntryType
  size: number
  /** Names and open descriptors. The file's space is freed when none is left. */
  references = 0
  /** The offsets that take up space; a hole takes none. */
  readonly allocated = new RangeSet()
  /** Offsets that never reached the disk. The workload still reads them, as from the page cache. */
  readonly lost = new RangeSet()
  /** Some of the bytes that it had when the model met it were read. */
  wasRead = false
  /** A truncation has left none of those bytes. */
  wasEmptied = false
  /** Its size when it was last renamed, unless it was unfinished then or has been emptied since. */
  sizeWhenRenamed: number | undefined
  /** A write to it failed or fell short: the last one, or only earlier ones. */
  failedWrite: 'last' | 'earlier' | undefined
  /** It has been written from its start up to here. */
  #overwritten = 0
  /** Unsynced offsets, by the descriptor that wrote them last; the file itself stands for closed descriptors. */
  readonly #unsynced = new Map<object, RangeSet>()

  constructor(type: EntryType, size: number) {
    this.type = type
    this.size = type === 'file' ? size : 0
    this.allocated.add(0, this.size)
  }

  /** Returns the space that the write took. A `writer` of null wrote straight through to the disk. */
  write(writer: object | null, start: number, end: number): number {
    if (start === end) return 0
    this.size = Math.max(this.size, end)
    if (start <= this.#overwritten && end > this.#overwritten) this.#overwritten = end
    this.lost.remove(start, end)
    for (const [other, unsynced] of this.#unsynced) if (other !== writer) unsynced.remove(start, end)
    if (writer) this.#unsyncedOf(writer).add(start, end)
    return this.allocated.add(start, end)
  }

  /** Notes how a write ended. */
  wrote(isWhole: boolean): void {
    if (!isWhole) this.failedWrite = 'last'
    else if (this.failedWrite) this.failedWrite = 'earlier'
  }

  /** Whether truncating it to this size would drop something, and keep nothing but new bytes. */
  isEmptiedBy(size: number): boolean {
    return size < this.size && size <= this.#overwritten
  }

  /** Returns the space that it freed. */
  truncate(size: number): number {
    if (this.isEmptiedBy(size)) {
      this.wasEmptied = true
      this.sizeWhenRenamed = undefined
    }
    this.size = size
    for (const offsets of [this.lost, ...this.#unsynced.values()]) offsets.remove(size, Infinity)
    return this.allocated.remove(size, Infinity)
  }

  /** Returns how many bytes were lost. */
  sync(failed: boolean): number {
    const lost = failed
      ? [...this.#unsynced.values()].reduce((sum, offsets) => sum + this.lost.moveFrom(offsets), 0)
      : 0
    this.#unsynced.clear()
    return lost
  }

  /** Returns how many bytes were lost. A close that succeeds syncs nothing. */
  close(writer: object, failed: boolean): number {
    const unsynced = this.#unsynced.get(writer)
    if (!unsynced) return 0
    this.#unsynced.delete(writer)
    if (failed) return this.lost.moveFrom(unsynced)
    this.#unsyncedOf(this).moveFrom(unsynced)
    return 0
  }

  #unsyncedOf(writer: object): RangeSet {
    let unsynced = this.#unsynced.get(writer)
    if (!unsynced) {
      unsynced = new RangeSet()
      this.#unsynced.set(writer, unsynced)
    }
    return unsynced
  }
}
