import type { EntryType } from '../fs/file-system.ts'
import { type Range, RangeSet } from '../fs/range-set.ts'
import { SparseBytes } from './sparse-bytes.ts'

/** Describes a range that never reached the disk. The disk holds `old` there instead, or zeros if `old` is missing. */
export type LostRange = [start: number, end: number, old?: Uint8Array]

export const WHOLE_FILE: Range = [0, Infinity]

/** Models the size, space and writeback state of one file. All hard links to the file share this object. */
export class FileState {
  readonly type: EntryType
  size: number
  /** Counts names and open descriptors. The file's space is freed when none is left. */
  references = 0
  /** These offsets take up space. A hole takes none. */
  readonly allocated = new RangeSet()
  /** `fallocate` has reserved these allocated offsets for later writes. */
  readonly reserved = new RangeSet()
  /** These offsets have not changed since the model first saw the file. */
  readonly untouched = new RangeSet()
  /** The file had this path in the starting tree. */
  startPath: string | undefined
  /** These offsets never reached the disk. The workload can still read them, as it would from the page cache. */
  readonly lost = new RangeSet()
  /** The workload read some of the file's original bytes. */
  wasRead = false
  /** A truncation has removed all of the file's original bytes. */
  wasEmptied = false
  /** The file had this size at its last rename. An unfinished file, or one that was emptied later, has none. */
  sizeWhenRenamed: number | undefined
  /** A write to the file failed or was short. The value says whether the last write did, or only earlier ones. */
  failedWrite: 'last' | 'earlier' | undefined
  /** The file has been written from its start up to this offset. */
  #overwritten = 0
  /**
   * Maps each open file to the unsynced offsets that it was the last to write. Offsets that no close can lose have this
   * `FileState` as their key.
   */
  readonly #unsynced = new Map<object, RangeSet>()
  /** The disk holds these bytes at the offsets that are unsynced or lost. */
  readonly #onDisk = new SparseBytes()

  constructor(type: EntryType, size: number) {
    this.type = type
    this.size = type === 'file' ? size : 0
    this.allocated.add(0, this.size)
    this.untouched.add(0, this.size)
  }

  /**
   * Returns the space that the write took. A null `writer` means that the write went straight to the disk. `replaced`
   * holds the bytes from `start` on as they were before the write.
   */
  write(writer: object | null, start: number, end: number, replaced?: Uint8Array): number {
    if (start === end) return 0
    if (replaced || !this.#onDisk.isEmpty) {
      for (const [from, to] of this.syncedWithin(start, end)) {
        this.#onDisk.zero(from, to)
        if (replaced) this.#onDisk.write(from, replaced.subarray(from - start, to - start))
      }
    }
    this.untouched.remove(start, end)
    this.size = Math.max(this.size, end)
    if (start <= this.#overwritten && end > this.#overwritten) this.#overwritten = end
    this.lost.remove(start, end)
    for (const [other, unsynced] of this.#unsynced) if (other !== writer) unsynced.remove(start, end)
    if (writer) this.#unsyncedOf(writer).add(start, end)
    return this.allocated.add(start, end)
  }

  /** Returns the parts of a range in which the disk holds what the workload reads. */
  syncedWithin(start: number, end: number): Range[] {
    const synced = new RangeSet()
    synced.add(start, end)
    for (const offsets of [this.lost, ...this.#unsynced.values()])
      for (const [from, to] of offsets.within(start, end)) synced.remove(from, to)
    return synced.ranges
  }

  /**
   * Returns whether a failed sync of this range could lose bytes or, given `writer`, whether a failed close of it
   * could.
   */
  hasUnsynced([start, end]: Range, writer?: object): boolean {
    const sets = writer ? [this.#unsynced.get(writer)] : [...this.#unsynced.values()]
    return sets.some((offsets) => offsets?.within(start, end).length)
  }

  lostRanges(): LostRange[] {
    return this.lost.ranges.map(([start, end]) =>
      this.#onDisk.isEmpty ? [start, end] : [start, end, this.#onDisk.read(start, end)],
    )
  }

  wrote(isWhole: boolean): void {
    if (!isWhole) this.failedWrite = 'last'
    else if (this.failedWrite) this.failedWrite = 'earlier'
  }

  /** Returns whether truncating to this size would remove some bytes and keep only bytes that this run wrote. */
  isEmptiedBy(size: number): boolean {
    return size < this.size && size <= this.#overwritten
  }

  /** Returns the space that the truncation freed. */
  truncate(size: number): number {
    if (this.isEmptiedBy(size)) {
      this.wasEmptied = true
      this.sizeWhenRenamed = undefined
    }
    // Making a file longer keeps what was reserved past its end.
    const freed = size <= this.size ? this.discard(size, Infinity) : 0
    this.size = size
    return freed
  }

  /** Turns a range into a hole, and returns the space that this freed. */
  discard(start: number, end: number): number {
    for (const offsets of this.#offsetSets()) offsets.remove(start, end)
    return this.allocated.remove(start, end)
  }

  /** Writes the file back, and then moves the bytes from `start` on by `distance`. */
  shift(start: number, distance: number): void {
    this.sync(false)
    const moving = this.lostRanges().filter(([, end]) => end > start)
    this.untouched.remove(start, Infinity)
    for (const offsets of [this.allocated, ...this.#offsetSets()]) offsets.shift(start, distance)
    for (const [from, , old] of moving)
      if (old) this.#onDisk.write(Math.max(from, start) + distance, old.subarray(Math.max(0, start - from)))
    this.size += distance
  }

  /** Syncs the bytes of every writer, or those of `only` if it is given. Returns how many bytes were lost. */
  sync(failed: boolean, [start, end]: Range = WHOLE_FILE, only?: object): number {
    let lost = 0
    for (const [writer, offsets] of this.#unsynced) {
      if (only && writer !== only) continue
      if (failed) for (const [from, to] of offsets.within(start, end)) lost += this.lost.add(from, to)
      offsets.remove(start, end)
      if (offsets.ranges.length === 0) this.#unsynced.delete(writer)
    }
    return lost
  }

  /** Starts writeback of a range, whoever wrote it. A close can no longer lose the range, but it is not yet synced. */
  flush([start, end]: Range = WHOLE_FILE): void {
    for (const [writer, offsets] of this.#unsynced) {
      if (writer === this) continue
      for (const [from, to] of offsets.within(start, end)) this.#unsyncedOf(this).add(from, to)
      offsets.remove(start, end)
      if (offsets.ranges.length === 0) this.#unsynced.delete(writer)
    }
  }

  /** Handles the close of a writable open file. Returns how many bytes were lost. */
  close(writer: object, failed: boolean): number {
    if (failed) return this.sync(true, WHOLE_FILE, writer)
    this.flush()
    return 0
  }

  #offsetSets(): RangeSet[] {
    return [this.lost, this.reserved, this.untouched, ...this.#unsynced.values()]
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
