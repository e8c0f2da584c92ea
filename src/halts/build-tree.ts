import { childPath } from '../fs/byte-path.ts'
import type { Range } from '../fs/range-set.ts'
import type { ModeChange } from '../run/change-log.ts'
import { digestOfChunks } from '../sandbox/file-content.ts'
import { clip, type Extent } from './extents.ts'
import type { History } from './history.ts'
import type { Inode } from './inode.ts'
import type { MixedVersion, PageHistory } from './page-history.ts'
import { countWhile, firstFrom, lastWhile } from './sorted.ts'
import { isOnDisk, type Moment } from './unsynced-file.ts'

/** Describes one state in which a halt could leave the disk. */
export interface DiskState extends Moment {
  /** Returns the file's content after a power loss, or undefined if everything written to it is on the disk. */
  contentOf?(file: Inode): MixedVersion | undefined
  /** This is set if the next change is a write and a kill interrupted it. */
  torn?: { file: Inode; content: MixedVersion; written: number }
}

export class HaltFile {
  readonly type = 'file'
  readonly mode: number
  readonly size: number
  /** Files with equal bytes have equal ids, in any tree of one run. */
  readonly id: string
  readonly #history: History
  readonly #pages: PageHistory
  readonly #content: MixedVersion
  /** Only `read` caches the extents, because a sweep holds thousands of trees in memory. */
  #extents: Extent[] | undefined

  constructor(history: History, { inode, mode }: InodeAtPath, content: MixedVersion) {
    this.#history = history
    this.#pages = history.pagesOf(inode)
    this.#content = content
    this.mode = mode
    this.size = content.size
    this.id = this.#pages.idOf(content)
  }

  /** Reads the entire file, so prefer `id` to compare two files of the same recording. */
  get digest(): string {
    return digestOfChunks(this.chunks())
  }

  /** Returns the id that the file would have if it were truncated to this size. */
  idOfFirst(size: number): string {
    return this.#pages.idOf({ ...this.#content, size: Math.min(size, this.size) })
  }

  /** Returns the extents that hold the file's bytes, in order. */
  extents(): Extent[] {
    return this.#pages.extentsOf(this.#content)
  }

  read([from, to]: Range): Uint8Array {
    this.#extents ??= this.extents()
    const extents = this.#extents
    const first = countWhile(extents, ({ offset, length }) => offset + length <= from)
    const overlapping = extents.slice(
      first,
      countWhile(extents, ({ offset }) => offset < to),
    )
    return Buffer.concat([...this.#history.reader.chunks(overlapping.map((extent) => clip(extent, from, to)))])
  }

  /** Yields the file's bytes, at most 1 MiB at a time. */
  chunks(): Iterable<Uint8Array> {
    return this.#history.reader.chunks(this.extents())
  }
}

export type HaltEntry = HaltFile | { type: 'directory'; mode: number } | { type: 'symlink'; target: string }

/**
 * Holds each path whose entry differs from the starting tree, with null for a removed entry. A directory comes before
 * its contents.
 */
export type HaltChanges = Map<string, HaltEntry | null>

interface InodeAtPath {
  path: string
  inode: Inode
  mode: number
}

/** Calls `visit` with each path that can differ from the starting tree, and with the entry there, if any. */
export function walkNames(history: History, moment: Moment, visit: (path: string, found?: InodeAtPath) => void): void {
  const { inodes, start, changes } = history
  const hasReached = (index: number): boolean => isOnDisk(history, index, moment)

  function walk(path: string, inode: Inode | undefined): void {
    const chmod = inode && lastWhile(inode.modeChanges, hasReached)
    const mode = chmod === undefined ? inode?.mode : (changes[chmod] as ModeChange).mode
    if (path !== '.') visit(path, inode && { path, inode, mode: mode as number })
    const before = inodes.atStart(path)
    const directory = inode?.type === 'directory' ? inode : undefined
    for (const [name, entry] of directory?.entries ?? []) {
      const last = lastWhile(entry.changes, ({ index }) => hasReached(index))
      const child = last ? last.inode : entry.first
      if (child || entry.first || inode !== before) walk(childPath(path, name), child)
    }
    if (inode === before) return
    const listed = [inode, before].flatMap((one) =>
      one?.type === 'directory' && one.startPath !== undefined ? start.list(one.startPath) : [],
    )
    for (const name of new Set(listed))
      if (!directory?.entries.has(name)) walk(childPath(path, name), directory && inodes.entryOf(directory, name).first)
  }

  walk('.', inodes.root)
}

/** Returns undefined if the halt leaves the file as the workload last saw it. */
export function damagedContent(
  history: History,
  { halt, contentOf, torn }: DiskState,
  file: Inode,
): MixedVersion | undefined {
  if (torn?.file === file) return torn.content
  const hasUnsynced = contentOf && (firstFrom(file.edits, history.syncedUpTo(file, halt)) ?? halt) < halt
  return hasUnsynced ? contentOf(file) : undefined
}

export function buildTree(history: History, state: DiskState): HaltChanges {
  const tree: HaltChanges = new Map()
  // All hard links to one file must show the same bytes.
  const files = new Map<Inode, HaltFile>()

  function entryOf(found: InodeAtPath): HaltEntry {
    const { inode, mode } = found
    if (inode.type === 'symlink') return { type: inode.type, target: inode.target }
    if (inode.type === 'directory') return { type: inode.type, mode }
    let file = files.get(inode)
    if (!file) {
      const damaged = damagedContent(history, state, inode)
      file = new HaltFile(history, found, damaged ?? history.pagesOf(inode).contentAt(state.halt))
      files.set(inode, file)
    }
    return file
  }

  walkNames(history, state, (path, found) => {
    const before = history.inodes.atStart(path)
    if (found && found.inode === before && found.mode === before.mode && before.edits.length === 0) return
    const entry = found && entryOf(found)
    if (entry ? !isAsBefore(history, entry, before) : before) tree.set(path, entry ?? null)
  })
  return tree
}

function isAsBefore(history: History, entry: HaltEntry, before: Inode | undefined): boolean {
  if (entry.type !== before?.type) return false
  if (entry.type === 'symlink') return entry.target === before.target
  if (entry.mode !== before.mode) return false
  if (entry.type === 'directory') return true
  return entry.size === before.firstBytes?.length && entry.id === idAt(history, before, 0)
}

/** Returns the id of a file's content after the first `upTo` changes. */
export function idAt(history: History, file: Inode, upTo: number): string {
  const pages = history.pagesOf(file)
  return pages.idOf(pages.contentAt(upTo))
}
