import type { EntryType } from '../fs/file-system.ts'
import { RangeSet } from './range-set.ts'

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
    this.lost.remove(start, end)
    for (const [other, unsynced] of this.#unsynced) if (other !== writer) unsynced.remove(start, end)
    if (writer) this.#unsyncedOf(writer).add(start, end)
    return this.allocated.add(start, end)
  }

  /** Returns the space that it freed. */
  truncate(size: number): number {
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
