import { childPath, parentPath } from '../fs/byte-path.ts'
import { type Layout, toAbsolute } from '../fs/layout.ts'
import { realFs } from '../fs/real-fs.ts'
import { type SourceEntry, START_TIME_MS } from '../fs/tree-source.ts'
import { realTimers } from '../os/real-timers.ts'
import { createScratch } from './scratch.ts'
import type { FileSpec, StartTree } from './start-tree.ts'
import { type ChangesQuery, readChanges, type TreeChanges } from './tree-changes.ts'
import { writeFile } from './write-tree.ts'
import { statsAt, TouchedEntries, type UsedPaths, type WrittenEntry } from './written-entry.ts'

const MOST_TICK_WAITS = 20

/**
 * The sandbox of one run on the real disk. It can take over the entries that an earlier run left untouched, by moving
 * them. All else is written anew, with the directories above it, so nothing that a run did has to be undone.
 */
export class DiskSandbox {
  readonly scratch = createScratch()
  readonly start: StartTree
  readonly #layout: Layout
  /** The paths at which this run's tree may differ from the usual one, and the directories above them. */
  readonly #laidOver = new Set<string>()
  #top: WrittenEntry | undefined
  #touched: TouchedEntries | undefined
  #newestCtimeMs = 0

  constructor(usual: StartTree, files: readonly FileSpec[] | undefined) {
    this.start = usual.with(files)
    this.#layout = { root: this.scratch.sandbox, beside: usual.beside }
    for (const file of files ?? [])
      for (let { path } = file; path !== '.'; path = parentPath(path)) this.#laidOver.add(path)
  }

  /** It is known what the run left untouched. */
  get canPassOn(): boolean {
    return this.#touched !== undefined
  }

  /** Passes on nothing that its run may have looked at. */
  withholdSeen(): void {
    this.#touched?.addSeen()
  }

  /** Writes the starting tree, with what `earlier` can give. */
  async fill(earlier: DiskSandbox | undefined): Promise<void> {
    const top = this.#write('.', { type: 'directory', mode: 0o755 }, earlier, earlier ? earlier.#top : undefined)
    if (await this.#awaitTick()) this.#top = top
  }

  /** Call it once every process of the run has ended, and before anything else reads the sandbox. */
  findTouched(used: UsedPaths | undefined, trustsCalls: boolean): TouchedEntries | undefined {
    this.#touched = this.#top && new TouchedEntries(this.#top, this.#layout, used, trustsCalls)
    return this.#touched
  }

  changes(query: Pick<ChangesQuery, 'lost' | 'keep'>): TreeChanges {
    const { start } = this
    const touched = this.#touched?.paths
    const isUntouched = touched && ((path: string): boolean => !touched.has(path) && start.lookup(path) !== undefined)
    return readChanges(realFs, this.scratch.sandbox, { ...query, start, isUntouched })
  }

  #write(path: string, entry: SourceEntry, earlier: DiskSandbox | undefined, old?: WrittenEntry): WrittenEntry {
    const target = toAbsolute(path, this.#layout)
    if (old && earlier && path !== '.' && !this.#laidOver.has(path) && earlier.#moveOut(path, target))
      return this.#written(path, old.children)
    let children: WrittenEntry['children']
    if (entry.type === 'symlink') realFs.symlink(target, entry.target)
    else if (entry.type === 'file') writeFile(realFs, target, this.start.chunks(path))
    else {
      if (path !== '.') realFs.mkdir(target, 0o700)
      children = new Map()
      for (const name of this.start.list(path)) {
        const child = childPath(path, name)
        const its = this.start.lookup(child)
        if (its) children.set(child, this.#write(child, its, earlier, old?.children?.get(child)))
      }
    }
    realFs.utimes(target, false, START_TIME_MS, START_TIME_MS)
    if (entry.type !== 'symlink') realFs.chmod(target, entry.mode)
    return this.#written(path, children)
  }

  #moveOut(path: string, target: string): boolean {
    if (this.#touched?.paths.has(path) !== false || this.#laidOver.has(path)) return false
    try {
      realFs.rename(toAbsolute(path, this.#layout), target)
      return true
    } catch {
      // A mode can forbid the move, and then the entry is written like any other.
      return false
    }
  }

  #written(path: string, children: WrittenEntry['children']): WrittenEntry {
    const stats = statsAt(path, this.#layout)
    if (!stats) throw new Error(`${path} has gone from the sandbox ${this.scratch.sandbox} before its run`)
    this.#newestCtimeMs = Math.max(this.#newestCtimeMs, stats.ctimeMs)
    return { path, stats, children }
  }

  /** A change in the same tick of the disk's clock as the writing would not show. False if the ticks are too long. */
  async #awaitTick(): Promise<boolean> {
    const { folder } = this.scratch
    for (let waits = 0; waits < MOST_TICK_WAITS; waits++) {
      realFs.chmod(folder, realFs.stat(folder, false).mode)
      if (realFs.stat(folder, false).ctimeMs > this.#newestCtimeMs) return true
      await new Promise((resolve) => realTimers.setTimeout(resolve, 1))
    }
    return false
  }
}
