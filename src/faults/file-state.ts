import type { EntryType } from '../fs/file-system.ts'
import { type Range, RangeSet } from '../fs/range-set.ts'
import { SparseBytes } from './sparse-bytes.ts'

/** Offsets that never reached the disk, and what it holds there instead. Without `old` that is zeros. */
export type LostRange = [start: number, end: number, old?: Uint8Array]

export const WHOLE_FILE: Range = [0, Infinity]

/** What the fault model knows of one file, under however many names: its size, its space and its writeback. */
export class FileState {
  readonly type: EntryType
  size: number
  /** Names and open descriptors. The file's space is freed when none is left. */
  references = 0
  /** The offsets that take up space; a hole takes none. */
  readonly allocated = new RangeSet()
  /** Those of them that `fallocate` has promised to later writes. */
  readonly reserved = new RangeSet()
  /** The offsets that still hold what they held when the model met the file. */
  readonly untouched = new RangeSet()
  /** Where it was in the starting tree. */
  startPath: string | undefined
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
  /** Unsynced offsets, by the open file that wrote them last. Under the file itself are those that no close can lose. */
  readonly #unsynced = new Map<object, RangeSet>()
  /** What the disk holds at the offsets that are unsynced or lost. */
  readonly #onDisk = new SparseBytes()

  constructor(type: EntryType, size: number) {
    this.type = type
    this.size = type === 'file' ? size : 0
    this.allocated.add(0, this.size)
    this.untouched.add(0, this.size)
  }

  /**
   * Returns the space that the write took. A `writer` of null wrote straight through to the disk. `replaced` is what
   * could be read from `start` on before the write.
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

  /** The parts of a range where the disk holds what the workload reads. */
  syncedWithin(start: number, end: number): Range[] {
    const synced = new RangeSet()
    synced.add(start, end)
    for (const offsets of [this.lost, ...this.#unsynced.values()])
      for (const [from, to] of offsets.within(start, end)) synced.remove(from, to)
    return synced.ranges
  }

  /** Whether a failure could lose anything: of a sync of this range, or else of a close of this open file. */
  hasUnsynced([start, end]: Range, writer?: object): boolean {
    const sets = writer ? [this.#unsynced.get(writer)] : [...this.#unsynced.values()]
    return sets.some((offsets) => offsets?.within(start, end).length)
  }

  lostRanges(): LostRange[] {
    return this.lost.ranges.map(([start, end]) =>
      this.#onDisk.isEmpty ? [start, end] : [start, end, this.#onDisk.read(start, end)],
    )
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
    // Making a file longer keeps what was reserved past its end.
    const freed = size <= this.size ? this.discard(size, Infinity) : 0
    this.size = size
    return freed
  }

  /** Makes a range a hole, and returns the space that it freed. */
  discard(start: number, end: number): number {
    for (const offsets of this.#offsetSets()) offsets.remove(start, end)
    return this.allocated.remove(start, end)
  }

  /** Moves what lies from `start` on, after writing it back. */
  shift(start: number, distance: number): void {
    this.sync(false)
    const moving = this.lostRanges().filter(([, end]) => end > start)
    this.untouched.remove(start, Infinity)
    for (const offsets of [this.allocated, ...this.#offsetSets()]) offsets.shift(start, distance)
    for (const [from, , old] of moving)
      if (old) this.#onDisk.write(Math.max(from, start) + distance, old.subarray(Math.max(0, start - from)))
    this.size += distance
  }

  /** Of what every writer wrote, or `only` one. Returns how many bytes were lost. */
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

  /** Sends a range on its way, whoever wrote it. No close can lose it any more, but it is not synced. */
  flush([start, end]: Range = WHOLE_FILE): void {
    for (const [writer, offsets] of this.#unsynced) {
      if (writer === this) continue
      for (const [from, to] of offsets.within(start, end)) this.#unsyncedOf(this).add(from, to)
      offsets.remove(start, end)
      if (offsets.ranges.length === 0) this.#unsynced.delete(writer)
    }
  }

  /** Of an open file that could write. Returns how many bytes were lost. */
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
