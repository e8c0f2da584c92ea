import type { Truncation } from '../run/change-log.ts'
import type { History } from './history.ts'
import type { Inode } from './inode.ts'
import { PAGE_SIZE, pagesOf } from './page-digest.ts'
import type { MixedVersion, PageHistory, Version } from './page-history.ts'
import { countWhile } from './sorted.ts'

export interface Moment {
  /** This many changes of the log had happened. */
  halt: number
  /**
   * Name changes, truncations and mode changes before this index are on the disk. A later one is on the disk only if a
   * sync forced it there.
   */
  reached: number
}

export function isOnDisk(history: History, index: number, { halt, reached }: Moment): boolean {
  return index < reached || history.saved.savedBy(index) < halt
}

/** Computes the contents that one file can have after a power loss. */
export class UnsyncedFile {
  /** The file has this size if only its synced writes and the truncations on the disk count. */
  readonly leastSize: number
  readonly greatestSize: number
  readonly #history: History
  readonly #pages: PageHistory
  readonly #truncations: readonly number[]
  readonly #truncationsOnDisk: number
  /** No write from this index on can appear. It is the halt, or the first truncation that is not on the disk. */
  readonly #limit: number
  readonly #synced: Version
  /** Range syncs have saved these pages since the last full sync. */
  readonly #syncedPages = new Map<number, Version>()

  constructor(history: History, file: Inode, moment: Moment) {
    const { halt, reached } = moment
    this.#history = history
    this.#pages = history.pagesOf(file)
    this.#truncations = file.truncations
    this.#truncationsOnDisk = countWhile(file.truncations, (index) => isOnDisk(history, index, moment))
    this.#limit = Math.min(halt, file.truncations[this.#truncationsOnDisk] ?? halt)
    this.#synced = this.#versionAt(history.syncedUpTo(file, halt))
    let sizeKnown = Math.max(this.#synced.upTo, (file.truncations[this.#truncationsOnDisk - 1] ?? -1) + 1)
    const first = countWhile(file.rangeSyncs, ({ sync }) => sync.covers <= this.#synced.upTo)
    for (const { index, sync } of file.rangeSyncs.slice(first)) {
      if (index >= halt) break
      const [from, to] = sync.range ?? [0, 0]
      // A mapping may be far longer than its file.
      const end = Math.min(to, this.#pages.sizeAt(sync.covers))
      for (const page of pagesOf(from, end)) this.#syncedPages.set(page, this.#versionAt(sync.covers))
      sizeKnown = Math.max(sizeKnown, sync.covers)
    }
    this.leastSize = this.#pages.sizeAt(sizeKnown)
    this.greatestSize = this.#pages.sizeAt(Math.max(sizeKnown, reached))
  }

  /** Returns the content without any unsynced data, at the given size. */
  synced(size: number): MixedVersion {
    const { upTo, keep } = this.#synced
    return { upTo, keep, size, pages: this.#syncedPages }
  }

  withoutPage(page: number): MixedVersion {
    const pages = new Map([[page, this.#syncedPages.get(page) ?? this.#synced]])
    return { upTo: this.#limit, keep: Infinity, size: this.greatestSize, pages }
  }

  /**
   * Returns any one of the possible contents. `choose` picks one of the given number of options. It is asked the same
   * questions whatever it answers.
   */
  chosen(choose: (options: number) => number): MixedVersion {
    const { leastSize, greatestSize } = this
    const firstPage = Math.floor(leastSize / PAGE_SIZE)
    const step = choose(leastSize === greatestSize ? 1 : Math.ceil(greatestSize / PAGE_SIZE) - firstPage + 1)
    const size = step === 0 ? leastSize : Math.min(greatestSize, (firstPage + step) * PAGE_SIZE)
    const pages = new Map(this.#syncedPages)
    for (const page of this.#pages.pagesBelow(greatestSize)) {
      const writes = this.#pages.writesTo(page, (pages.get(page) ?? this.#synced).upTo, this.#limit)
      const write = writes.length > 0 ? writes[choose(writes.length + 1) - 1] : undefined
      if (write !== undefined) pages.set(page, this.#versionAt(write + 1))
    }
    return { ...this.#synced, size, pages }
  }

  /**
   * Returns the version after the first `upTo` changes, without the bytes that later truncations on the disk removed.
   */
  #versionAt(upTo: number): Version {
    let keep = Infinity
    for (let at = this.#truncationsOnDisk - 1; keep > 0 && (this.#truncations[at] ?? -1) >= upTo; at--)
      keep = Math.min(keep, (this.#history.changes[this.#truncations[at] as number] as Truncation).size)
    return { upTo, keep }
  }
}
