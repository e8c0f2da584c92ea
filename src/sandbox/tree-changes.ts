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

/** Each path whose entry differs from the starting tree's, or that lost a write; null where it is gone. */
export type TreeChanges = Map<string, TreeEntry | null>

export interface ChangesQuery {
  start: StartTree
  /** Offsets to read as the disk has them. */
  lost?: ReadonlyMap<string, readonly LostRange[]>
  keep?: KeptContent
  /** Of a directory, the only names that can differ from the starting tree; undefined if any can. */
  touchedIn?: (directory: string) => Iterable<string> | undefined
  /** The only entries of the starting tree that can differ, with the directories above them. Default: any can. */
  touched?: ReadonlySet<string>
}

const startDigests = new WeakMap<object, string>()

/** An entry of the starting tree, in the form that final trees have. */
export function startEntry(start: StartTree, path: string): TreeEntry | undefined {
  const entry = start.lookup(path)
  if (entry?.type !== 'file') return entry
  const digest = startDigests.get(entry) ?? digestOfChunks(start.chunks(path))
  startDigests.set(entry, digest)
  return { ...entry, digest }
}

/** Equal in type and content, whatever their modes. */
export function sameContent(a: TreeEntry | undefined, b: TreeEntry | undefined): boolean {
  // The digest of a file that a halt left is computed when it is asked for, from all its bytes.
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
    // The run is over, and what it made unreadable must still be checked.
    const needed = type === 'file' ? 0o400 : 0o700
    if ((mode & needed) !== needed) fs.chmod(absolute, mode | needed)
    if (type === 'directory') return { type, mode }
    const keep = keeps(path, stats.size)
    const old =
      before?.type === 'file' && before.size < stats.size ? (startEntry(start, path) as FileContent) : undefined
    const chunks = keep === true ? readChunks(fs, absolute) : scanChunks(fs, absolute)
    return { type, mode, ...readContent(chunks, { lost: query.lost?.get(path) ?? [], keep, old }) }
  }

  /** Undefined for one that is as in the starting tree. */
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

/** Whether another run can start from this tree. */
export const hasAllBytes = (changes: TreeChanges): boolean =>
  [...changes.values()].every((entry) => entry?.type !== 'file' || entry.bytes || entry.copy || entry.chunks)

/** Changes as entries to lay over the tree that they were made to. Undefined if a file's bytes were not kept. */
export function asFileSpecs(changes: TreeChanges): FileSpec[] | undefined {
  const specs = [...changes].map(([path, entry]): FileSpec | undefined => {
    if (!entry) return { path, type: 'absent' }
    // An empty file is in the way of `bind` and `mkfifo` just as a socket or a pipe is.
    if (entry.type === 'special') return { path, type: 'file', bytes: new Uint8Array() }
    if (entry.type !== 'file') return { path, ...entry }
    const { mode, size, bytes, copy, mtimeMs, inode } = entry
    const common = { path, mode, mtimeMs, inode }
    return copy ? { ...common, type: 'on-disk', size, file: copy } : bytes && { ...common, type: 'file', bytes }
  })
  return specs.includes(undefined) ? undefined : (specs as FileSpec[])
}
