import { childPath, parentPath } from '../fs/byte-path.ts'
import { escapeBeside, type Layout, toAbsolute } from '../fs/layout.ts'
import { realFs } from '../fs/real-fs.ts'
import { IS_WINDOWS } from '../fs/system-paths.ts'
import { linkedNamesOf, type SourceEntry, START_TIME_MS } from '../fs/tree-source.ts'
import { realTimers } from '../os/real-timers.ts'
import { isReusableDirectory } from './reusable-directory.ts'
import type { Scratch } from './scratch.ts'
import type { FileSpec, StartTree } from './start-tree.ts'
import { type ChangesQuery, readChanges, type TreeChanges } from './tree-changes.ts'
import type { UsedPaths } from './used-paths.ts'
import { fileWriter, removeTree, writeLink } from './write-tree.ts'
import { statsAt, TouchedEntries, type WrittenEntry } from './written-entry.ts'

const MOST_TICK_WAITS = 20
/** With more entries than this, it is cheaper to move the whole directory and then take out the touched entries. */
const MOST_MOVED_SINGLY = 32

/** Returns false if the rename fails, as when a mode forbids it. The entry is then written like any other. */
function move(source: string, target: string): boolean {
  try {
    realFs.rename(source, target)
    return true
  } catch {
    return false
  }
}

/**
 * Manages the sandbox of one run on the real disk. Entries that an earlier run left untouched are moved in.
 * All other entries and the directories above them are written again, so no change by a run has to be undone.
 */
export class DiskSandbox {
  scratch: Scratch
  readonly start: StartTree
  #layout: Layout
  readonly #writeFile: (path: string, target: string) => void
  /**
   * These paths, and the directories above them, are written for this run alone. Either the run's tree may differ from
   * the usual tree there, or the file has hard links, which a move would separate from its other names.
   */
  readonly #laidOver = new Set<string>()
  #top: WrittenEntry | undefined
  #touched: TouchedEntries | undefined
  #withholdsSeen = false
  #newestCtimeMs = 0

  constructor(usual: StartTree, files: readonly FileSpec[] | undefined, scratch: Scratch) {
    this.scratch = scratch
    this.start = usual.with(files)
    this.#layout = { root: this.scratch.sandbox, beside: usual.beside }
    this.#writeFile = fileWriter(realFs, this.start)
    for (const file of [...(files ?? []).map(({ path }) => path), ...usual.linkedFiles().flat()])
      for (let path = file; path !== '.'; path = parentPath(path)) this.#laidOver.add(path)
  }

  /** A later run can reuse entries only if it is known which entries this run left untouched. */
  get canPassOn(): boolean {
    return this.#touched !== undefined
  }

  /** Prevents the reuse of any entry that a run with these calls may see. Without `used`, no entry is reused. */
  withhold(used: UsedPaths | undefined): void {
    this.#withholdsSeen = true
    this.#touched?.addSeen(used)
  }

  /** Moves the sandbox, to free its path for another run. If the move fails, no entry is reused. */
  moveTo(scratch: Scratch): void {
    const from = this.#layout
    this.scratch = scratch
    this.#layout = { ...from, root: scratch.sandbox }
    const isMoved = ['.', ...this.start.beside].every((top) =>
      move(toAbsolute(top, from), toAbsolute(top, this.#layout)),
    )
    if (!isMoved) this.#touched = undefined
  }

  /** Writes the starting tree, and reuses the entries of `earlier` where it can. */
  async fill(earlier: DiskSandbox | undefined): Promise<void> {
    const top = this.#write('.', { type: 'directory', mode: 0o755 }, earlier, earlier ? earlier.#top : undefined)
    // NTFS updates an entry's times late, so the times cannot show what a run left untouched.
    if (!IS_WINDOWS && (await this.#awaitTick())) this.#top = top
  }

  /** Call it once every process of the run has ended, and before anything else reads the sandbox. */
  findTouched(used: UsedPaths | undefined, trustsCalls: boolean): TouchedEntries | undefined {
    this.#touched = this.#top && new TouchedEntries(this.#top, this.#layout, used, trustsCalls)
    return this.#touched
  }

  changes(query: Pick<ChangesQuery, 'lost' | 'keep'>): TreeChanges {
    return readChanges(realFs, this.scratch.sandbox, { ...query, start: this.start, touched: this.#touched?.paths })
  }

  #write(path: string, entry: SourceEntry, earlier: DiskSandbox | undefined, old?: WrittenEntry): WrittenEntry {
    const target = toAbsolute(path, this.#layout)
    if (old && earlier && path !== '.' && !this.#laidOver.has(path) && earlier.#moveOut(path, target))
      return this.#written(path, old.children)
    let children: WrittenEntry['children']
    if (entry.type === 'symlink') writeLink(realFs, target, entry.target)
    else if (entry.type === 'file') this.#writeFile(path, target)
    else {
      const kept = old && earlier ? earlier.#moveDirectoryOut(old, target, this.#laidOver) : undefined
      if (!kept && path !== '.') realFs.mkdir(target, 0o700)
      children = kept ?? new Map()
      for (const name of this.start.list(path)) {
        const child = childPath(path, name)
        const its = kept?.has(child) ? undefined : this.start.lookup(child)
        if (its) children.set(child, this.#write(child, its, earlier, old?.children?.get(child)))
      }
    }
    realFs.utimes(target, false, START_TIME_MS, this.start.timeOf(path))
    if (entry.type !== 'symlink') realFs.chmod(target, entry.mode)
    return this.#written(path, children)
  }

  #canGive(path: string): boolean {
    return this.#touched?.paths.has(path) === false && !this.#laidOver.has(path)
  }

  /** Moves a directory with only its untouched entries, and returns those entries. The others stay at their paths. */
  #moveDirectoryOut(old: WrittenEntry, target: string, unwanted: ReadonlySet<string>): WrittenEntry['children'] {
    const { path, stats, children } = old
    if (!children || children.size <= MOST_MOVED_SINGLY || this.#withholdsSeen) return undefined
    const source = toAbsolute(path, this.#layout)
    const now = this.#touched?.isGone(path) ? undefined : statsAt(path, this.#layout)
    if (!now || !isReusableDirectory(source, stats, now, this.scratch.folder) || !move(source, target)) return undefined
    realFs.mkdir(source, 0o700)
    const kept = new Map<string, WrittenEntry>()
    for (const { name } of realFs.readdir(target)) {
      const child = escapeBeside(childPath(path, name), path === '.' ? this.#layout : {})
      const entry = children.get(child)
      if (entry && this.#canGive(child) && !unwanted.has(child)) kept.set(child, entry)
      else if (!move(`${target}/${name}`, `${source}/${name}`)) removeTree(realFs, `${target}/${name}`)
    }
    return kept
  }

  #moveOut(path: string, target: string): boolean {
    return this.#canGive(path) && move(toAbsolute(path, this.#layout), target)
  }

  #written(path: string, children: WrittenEntry['children']): WrittenEntry {
    const stats = statsAt(path, this.#layout)
    if (!stats) throw new Error(`${path} disappeared from the sandbox ${this.scratch.sandbox} before its run`)
    this.#newestCtimeMs = Math.max(this.#newestCtimeMs, stats.ctimeMs)
    return { path, stats, children, isLinked: linkedNamesOf(this.start.lookup(path)) !== undefined }
  }

  /**
   * Waits for the disk's clock to tick, since a change in the same tick as the writing would not show in the times.
   * Returns false if the ticks are too long.
   */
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
