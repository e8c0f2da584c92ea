import type { Inode } from './inode.ts'

/**
 * Tracks which sync forces each name change, truncation and mode change to the disk. Changes and syncs must be added in
 * the order of the log.
 */
export class SavedChanges {
  readonly #savedBy: Float64Array
  readonly #needs = new Map<number, (number | undefined)[]>()
  readonly #all: number[] = []
  /** Counts how many changes at the start of each list have been saved. */
  readonly #done = new Map<readonly number[], number>()

  constructor(changeCount: number) {
    this.#savedBy = new Float64Array(changeCount).fill(Infinity)
  }

  /** Returns the index of the first sync that forces a change to the disk, or Infinity if none does. */
  savedBy(index: number): number {
    return this.#savedBy[index] ?? Infinity
  }

  /** `needs` lists the earlier changes that must reach the disk along with this one. */
  add(index: number, needs: (number | undefined)[] = []): void {
    this.#all.push(index)
    this.#needs.set(index, needs)
  }

  synced(inode: Inode, by: number, { covers, dataOnly }: { covers: number; dataOnly: boolean }): void {
    const { madeBy, moves, truncations, entryChanges, modeChanges } = inode
    if (madeBy !== undefined && madeBy < covers && madeBy !== moves[0]) this.#save(madeBy, by)
    for (const list of [truncations, entryChanges, ...(dataOnly ? [] : [moves, modeChanges])])
      this.#saveList(list, by, covers)
  }

  syncedAll(by: number, covers: number): void {
    this.#saveList(this.#all, by, covers)
  }

  #saveList(list: readonly number[], by: number, covers: number): void {
    let done = this.#done.get(list) ?? 0
    while ((list[done] ?? Infinity) < covers) this.#save(list[done++] as number, by)
    if (done > 0) this.#done.set(list, done)
  }

  #save(first: number, by: number): void {
    const waiting = [first]
    for (let index = waiting.pop(); index !== undefined; index = waiting.pop()) {
      if (this.savedBy(index) <= by) continue
      this.#savedBy[index] = by
      for (const needed of this.#needs.get(index) ?? []) if (needed !== undefined) waiting.push(needed)
    }
  }
}
