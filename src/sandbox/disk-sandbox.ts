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
/** Past this many entries, it costs less to move a directory and take the touched ones out. */
const MOST_MOVED_SINGLY = 32

/** False if a mode forbids it, and then the entry is written like any other. */
function move(source: string, target: string): boolean {
  try {
    realFs.rename(source, target)
    return true
  } catch {
    return false
  }
}

/**
 * The sandbox of one run on the real disk. It can take over the entries that an earlier run left untouched, by moving
 * them. All else is written anew, with the directories above it, so nothing that a run did has to be undone.
 */
export class DiskSandbox {
  scratch: Scratch
  readonly start: StartTree
  #layout: Layout
  readonly #writeFile: (path: string, target: string) => void
  /**
   * The paths that are written for this run alone, and the directories above them: those at which its tree may differ
   * from the usual one, and those with hard links, which a move would part from their twins.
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

  /** It is known what the run left untouched. */
  get canPassOn(): boolean {
    return this.#touched !== undefined
  }

  /** Passes on nothing that a run with these calls may look at. Without them, it passes on nothing. */
  withhold(used: UsedPaths | undefined): void {
    this.#withholdsSeen = true
    this.#touched?.addSeen(used)
  }

  /** Leaves its path to another run. If a mode forbids that, it passes on nothing. */
  moveTo(scratch: Scratch): void {
    const from = this.#layout
    this.scratch = scratch
    this.#layout = { ...from, root: scratch.sandbox }
    const isMoved = ['.', ...this.start.beside].every((top) =>
      move(toAbsolute(top, from), toAbsolute(top, this.#layout)),
    )
    if (!isMoved) this.#touched = undefined
  }

  /** Writes the starting tree, with what `earlier` can give. */
  async fill(earlier: DiskSandbox | undefined): Promise<void> {
    const top = this.#write('.', { type: 'directory', mode: 0o755 }, earlier, earlier ? earlier.#top : undefined)
    // NTFS updates an entry's times late, so they cannot show what a run left untouched.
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

  /** Moves a directory with only its untouched entries, and gives those. The others stay at their paths. */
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
