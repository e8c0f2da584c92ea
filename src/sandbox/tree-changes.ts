import type { LostRange } from '../faults/file-state.ts'
import { childPath } from '../fs/byte-path.ts'
import { codeOf } from '../fs/errno.ts'
import type { FileSystem } from '../fs/file-system.ts'
import { escapeBeside, toAbsolute } from '../fs/layout.ts'
import { portableMode } from '../fs/modes.ts'
import { readChunks, scanChunks } from '../fs/read-whole.ts'
import { realFs } from '../fs/real-fs.ts'
import { digestOfChunks, type FileContent, readContent } from './file-content.ts'
import { type KeptContent, keeperFor } from './kept-content.ts'
import type { FileSpec, Identity, StartTree } from './start-tree.ts'

export type TreeEntry = Identity &
  (
    | ({ type: 'file'; mode: number } & FileContent)
    | { type: 'directory'; mode: number }
    | { type: 'symlink'; target: string }
    | { type: 'special' }
  )

/** Holds each path that differs from the starting tree, or that lost a write. A removed path maps to null. */
export type TreeChanges = Map<string, TreeEntry | null>

export interface ChangesQuery {
  start: StartTree
  /** Writes to these ranges were lost, so the ranges are read as the disk has them. */
  lost?: ReadonlyMap<string, readonly LostRange[]>
  keep?: KeptContent
  /** Returns the only names in a directory that can differ from the starting tree, or undefined if any name can. */
  touchedIn?: (directory: string) => Iterable<string> | undefined
  /** Only these entries of the starting tree can differ. The set includes their parents. By default, any entry can. */
  touched?: ReadonlySet<string>
}

const startDigests = new WeakMap<object, string>()

/** Returns an entry of the starting tree, in the form that final trees use. */
export function startEntry(start: StartTree, path: string): TreeEntry | undefined {
  const entry = start.lookup(path)
  if (entry?.type !== 'file') return entry
  const digest = startDigests.get(entry) ?? digestOfChunks(start.chunks(path))
  startDigests.set(entry, digest)
  return { ...entry, digest }
}

/** Compares type and content, and ignores modes. */
export function sameContent(a: TreeEntry | undefined, b: TreeEntry | undefined): boolean {
  // Compare sizes first, because the digest of a file that a halt left is computed on demand from all its bytes.
  if (a?.type !== b?.type || (a?.type === 'file' && b?.type === 'file' && a.size !== b.size)) return false
  return contentKey(a) === contentKey(b)
}

export function contentKey(entry: TreeEntry | undefined): string {
  if (entry?.type === 'file') return `file ${entry.digest}`
  return entry?.type === 'symlink' ? `symlink ${entry.target}` : (entry?.type ?? 'absent')
}

/** Compares what `fs` holds under `root` with the starting tree. */
export function readChanges(fs: FileSystem, root: string, query: ChangesQuery): TreeChanges {
  const { start, touchedIn } = query
  const { beside } = start
  const changes: TreeChanges = new Map()
  const keeps = keeperFor(query.keep)

  function readEntry(path: string): TreeEntry | undefined {
    const absolute = toAbsolute(path, { root, beside })
    let stats: ReturnType<FileSystem['stat']>
    try {
      stats = fs.stat(absolute, false)
    } catch (error) {
      if (codeOf(error) === 'ENOENT') return undefined
      throw error
    }
    const { type } = stats
    const before = start.lookup(path)
    const written = before?.type === type && 'mode' in before ? before.mode : undefined
    const mode = fs === realFs ? portableMode(stats, written) : stats.mode
    if (type === 'symlink') return { type, target: fs.readlink(absolute) }
    if (type !== 'file' && type !== 'directory') return { type: 'special' }
    // The run is over, and entries that it made unreadable must still be checked.
    const needed = type === 'file' ? 0o400 : 0o700
    if ((mode & needed) !== needed) fs.chmod(absolute, mode | needed)
    if (type === 'directory') return { type, mode }
    const keep = keeps(path, stats.size)
    const old =
      before?.type === 'file' && before.size < stats.size ? (startEntry(start, path) as FileContent) : undefined
    const chunks = keep === true ? readChunks(fs, absolute) : scanChunks(fs, absolute)
    return { type, mode, ...readContent(chunks, { lost: query.lost?.get(path) ?? [], keep, old }) }
  }

  /** Returns undefined for an entry that has no hard links and still has its starting time. */
  function readIdentity(path: string): Identity | undefined {
    const { type, nlink, ino, mtimeMs } = fs.stat(toAbsolute(path, { root, beside }), false)
    if (type === 'file' && nlink > 1) return { mtimeMs, inode: ino }
    return mtimeMs === start.timeOf(path) ? undefined : { mtimeMs }
  }

  function visit(path: string): void {
    if (path !== '.' && query.touched?.has(path) === false && start.lookup(path)) return
    const plain = readEntry(path)
    const identity = plain && query.keep?.identity ? readIdentity(path) : undefined
    const entry = identity ? ({ ...plain, ...identity } as TreeEntry) : plain
    const before = start.lookup(path)
    if (identity || query.lost?.has(path) || !unchanged(start, path, entry)) changes.set(path, entry ?? null)
    if (entry?.type === 'directory') {
      const touched = touchedIn?.(path)
      const present = [...(touched ?? fs.readdir(toAbsolute(path, { root, beside })).map(({ name }) => name))]
      const names = [
        ...(path === '.' ? [...present.map((name) => escapeBeside(name, start)), ...beside] : present),
        ...(!touched && before?.type === 'directory' ? start.list(path) : []),
      ]
      for (const name of new Set(names)) visit(childPath(path, name))
    } else if (before?.type === 'directory') {
      for (const [gone] of start.walk(path)) changes.set(gone, null)
    }
  }

  visit('.')
  changes.delete('.')
  return changes
}

function unchanged(start: StartTree, path: string, entry: TreeEntry | undefined): boolean {
  const before = start.lookup(path)
  if (!entry || !before) return entry === before
  if ('mode' in entry && 'mode' in before && entry.mode !== before.mode) return false
  if (entry.type === 'file' && before.type === 'file' && entry.size !== before.size) return false
  return sameContent(entry, startEntry(start, path))
}

/** Returns whether the bytes of every changed file were kept, so that another run can start from this tree. */
export const hasAllBytes = (changes: TreeChanges): boolean =>
  [...changes.values()].every((entry) => entry?.type !== 'file' || entry.bytes || entry.copy || entry.chunks)

/**
 * Converts changes to entries that can be laid over the original tree. Returns undefined if any bytes were not kept.
 */
export function asFileSpecs(changes: TreeChanges): FileSpec[] | undefined {
  const specs = [...changes].map(([path, entry]): FileSpec | undefined => {
    if (!entry) return { path, type: 'absent' }
    // An empty file blocks `bind` and `mkfifo` just as a socket or a pipe does.
    if (entry.type === 'special') return { path, type: 'file', bytes: new Uint8Array() }
    if (entry.type !== 'file') return { path, ...entry }
    const { mode, size, bytes, copy, mtimeMs, inode } = entry
    const common = { path, mode, mtimeMs, inode }
    return copy ? { ...common, type: 'on-disk', size, file: copy } : bytes && { ...common, type: 'file', bytes }
  })
  return specs.includes(undefined) ? undefined : (specs as FileSpec[])
}
