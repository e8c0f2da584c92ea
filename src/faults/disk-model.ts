import { constants } from 'node:fs'
import type { EntryType, LockKind, Op, XattrRequest } from '../fs/file-system.ts'
import { FALLOCATE, O_DIRECT, O_PATH, O_TMPFILE_BIT } from '../fs/linux-flags.ts'
import type { Range } from '../fs/range-set.ts'
import type { Stack } from '../os/stack-frames.ts'
import { allocate } from './allocation.ts'
import { type FileFacts, FileHistory } from './file-history.ts'
import { FileState, type LostRange } from './file-state.ts'
import { STDOUT } from './glob.ts'
import type { MappedWrites } from './mapped-writes.ts'
import { isOutside, type Name, NameTree } from './name-tree.ts'

/**
 * Every engine describes a call inside the sandbox in this form. A call has either a `descriptor` or a `path`. Paths
 * are relative to the sandbox, and symlinks among their directories are resolved. One path of a `rename` or `link` may
 * be outside the sandbox, and is then absolute.
 */
export interface Call {
  op: Op
  descriptor?: Descriptor
  path?: string
  dest?: string
  /** If the call follows a symlink at the end of `path`, this is where the link leads. */
  resolved?: string
  /** Rules can match this call site, which is the line of the code under test that makes the call. */
  site?: string
  /**
   * Holds the flags of an `open` or the mode of an `allocate`. A write has flags if they differ from its descriptor's.
   */
  flags?: number
  /** An `open` of `/dev/fd/N` reaches this descriptor's file, even if the file has lost its name. */
  through?: Descriptor
  /** A read or write asks for this many bytes. */
  bytes?: number
  /** A read or write has a position only if it does not use the descriptor's offset. */
  position?: number | null
  /** A `truncate` sets the file to this length. */
  length?: number
  /** The call is a `rename` that swaps its two paths. */
  exchange?: boolean
  /** An `allocate` has a range, and so does a `sync` of part of a file. */
  range?: Range
  /**
   * Only a `sync` that does not work like `fsync` has this.
   * - `disk` syncs every file, as `syncfs` does.
   * - `pages` writes bytes back without making them durable, as `sync_file_range` does.
   * - `nothing` only starts that writeback, and does not learn its result.
   */
  syncs?: 'disk' | 'pages' | 'nothing'
  /** The call is an `fdatasync`. */
  dataOnly?: boolean
  /** Returns the bytes of a write, in chunks. An engine needs to provide this only while the ledger has a `watcher`. */
  data?: () => Iterable<Uint8Array>
  action?: LockKind | XattrRequest['action']
  /** The ledger fills this in with the bytes that a write is about to replace. */
  replaced?: Uint8Array
}

/** Represents one descriptor number in one process. */
export interface Descriptor {
  readonly name: Name
  readonly file: FileState
  /** Duplicates of the descriptor share this state. An engine that sees `lseek` or `F_SETFL` updates it. */
  readonly shared: { offset: number; flags: number; readonly opening: number }
  closed: boolean
  /** The stack shows where the descriptor was opened. */
  stack?: Stack
  /** A known bug in Node itself makes the descriptor leak. */
  runtimeBug?: string
  /** The descriptor represents an `fs.Dir`. */
  isDir?: boolean
  /** A Node stream opened the descriptor and makes the calls on it. */
  isStream?: boolean
}

/**
 * Returns the entry at `path`, without following a symlink. An engine that cannot read the sandbox during the run
 * answers from the starting tree, where the entry was at `startPath`. The model asks only about entries that it has not
 * seen yet.
 */
export type EntryLookup = (
  path: string,
  startPath: string | undefined,
) => { type: EntryType; size?: number; ino?: number; nlink?: number } | undefined

const { O_APPEND, O_CREAT, O_DSYNC, O_RDWR, O_TRUNC, O_WRONLY } = constants

/** Tracks each file's name, size and unsynced bytes through the calls of a run. Its only I/O goes through `lookUp`. */
export class DiskModel {
  /** The sandbox's files take this many more bytes of space than at the start. */
  growth = 0
  /** Counts the regular files that are open now. */
  openFiles = 0
  peakOpenFiles = 0
  /** Each successful `open` adds one to this count. */
  openings = 0
  mappedWrites: MappedWrites | undefined
  readonly descriptors = new Set<Descriptor>()
  readonly #names = new NameTree()
  readonly #history = new FileHistory()
  readonly #lookUp: EntryLookup
  /** Maps inode numbers to the starting tree's files that have hard links. */
  readonly #linked = new Map<number | undefined, FileState>()

  constructor(lookUp: EntryLookup) {
    this.#lookUp = lookUp
  }

  fileAt(path: string): FileState | undefined {
    const name = this.#names.get(path)
    if (!name.file) {
      const found = this.#lookUp(path, name.startPath)
      const file = found && this.#register(name, found)
      if (file?.type === 'file' && name.startPath !== undefined) this.#history.track(name.startPath, file)
    }
    return name.file
  }

  #register(name: Name, { type, size = 0, ino, nlink = 1 }: NonNullable<ReturnType<EntryLookup>>): FileState {
    name.file = type === 'file' ? this.#linked.get(ino) : undefined
    if (name.file) return name.file
    const file = attach(name, new FileState(type, size))
    file.startPath = name.startPath
    if (type !== 'file' || nlink === 1 || name.startPath === undefined) return file
    file.references += nlink - 1
    this.#linked.set(ino, file)
    return file
  }

  /** Returns the path that the entry now at `path` had in the starting tree. */
  startPathOf(path: string): string | undefined {
    return this.#names.get(path).startPath
  }

  /** Returns one of the file's paths, or undefined if it has none left. It tries `likely` first. */
  pathOf(file: FileState, likely: string): string | undefined {
    if (this.#names.get(likely).file === file) return likely
    for (const name of this.#names.root.walk()) if (name.file === file) return name.path
    return undefined
  }

  /** Returns the known files that still have a name. */
  files(): FileState[] {
    return [...new Set([...this.#names.root.walk()].flatMap(({ file }) => file ?? []))]
  }

  /** Looks up the entries that the call may replace or remove, because that is impossible afterwards. */
  prepare({ op, path, resolved = path, dest }: Call): void {
    if (resolved !== undefined && CHANGES_SPACE.has(op)) this.fileAt(resolved)
    if (dest !== undefined) this.fileAt(dest)
  }

  creates({ op, path, resolved = path, flags = 0, through }: Call): boolean {
    return op === 'open' && !through && (flags & O_CREAT) !== 0 && !this.#names.get(resolved as string).file
  }

  /** Returns the offset at which a read or write starts. */
  offsetOf({ op, position, flags }: Call, { file, shared }: Descriptor): number {
    return op === 'write' && (flags ?? shared.flags) & O_APPEND ? file.size : (position ?? shared.offset)
  }

  opened(path: string, flags: number, through?: Descriptor): Descriptor {
    const name = through?.name ?? this.#names.get(path)
    const isMade = !name.file
    const file = name.file ?? attach(name, new FileState('file', 0))
    if (isMade) name.startPath = undefined
    if (flags & O_TRUNC && !(flags & O_PATH)) this.#truncate(path, file, 0)
    return this.duplicate({ name, file, shared: { offset: 0, flags, opening: ++this.openings }, closed: false })
  }

  /** Standard output takes none of the sandbox's space, and loses no bytes that it has accepted. */
  openedStdout(): Descriptor {
    const name = this.#names.get(STDOUT)
    if (!name.file) attach(name, new FileState('fifo', 0))
    return this.opened(STDOUT, O_WRONLY)
  }

  /** Makes a second descriptor for the same open file, as `dup` and `fork` do. */
  duplicate({ name, file, shared, closed, stack, runtimeBug, isDir, isStream }: Descriptor): Descriptor {
    // A spread would give each descriptor a hidden class of its own, which slows every call on it.
    const descriptor = { name, file, shared, closed, stack, runtimeBug, isDir, isStream } satisfies Record<
      keyof Descriptor,
      unknown
    >
    descriptor.file.references++
    this.descriptors.add(descriptor)
    // An open file counts once, however many processes share it.
    if (this.#countSharers(descriptor, 1) === 1 && isOpenFile(descriptor)) this.openFiles++
    this.peakOpenFiles = Math.max(this.peakOpenFiles, this.openFiles)
    return descriptor
  }

  /** Releases a descriptor after a `close`, or after `exit` or `dup2` closed it. Returns how many bytes were lost. */
  release(descriptor: Descriptor, losesBytes = false): number {
    if (!this.descriptors.delete(descriptor)) return 0
    descriptor.closed = true
    if (this.#countSharers(descriptor, -1) === 0 && isOpenFile(descriptor)) this.openFiles--
    const { file, shared } = descriptor
    const lost = shared.flags & (O_WRONLY | O_RDWR) ? file.close(shared, losesBytes) : 0
    this.#dereference(descriptor.file)
    // A file opened with O_TMPFILE has a name only for the trace. That name must not keep its space allocated.
    if (shared.flags & O_TMPFILE_BIT && file.type === 'file' && this.#sharers.get(shared) === 0)
      this.#remove(descriptor.name.path)
    return lost
  }

  transferred(call: Call, descriptor: Descriptor, moved: number): void {
    const { file, shared } = descriptor
    const start = this.offsetOf(call, descriptor)
    if (call.op === 'write' && file.type === 'file') {
      const flags = call.flags ?? shared.flags
      // A direct write bypasses the page cache, so a close has nothing to flush. It still needs a sync to be durable.
      const writer = flags & O_DSYNC ? null : flags & O_DIRECT ? file : shared
      this.growth += file.write(writer, start, start + moved, call.replaced)
      this.mappedWrites?.explain(file, start, start + moved)
    } else if (moved > 0 && !file.wasEmptied) {
      file.wasRead = true
    }
    if (typeof call.position !== 'number') shared.offset = start + moved
  }

  /** Applies a successful call that changes a name or a size. */
  changed({
    op,
    descriptor,
    path = '',
    resolved = path,
    dest = '',
    length = 0,
    exchange,
    flags = 0,
    range,
  }: Call): void {
    if (op === 'allocate' && descriptor && range) {
      this.growth += allocate(descriptor.file, flags, range)
      if (flags & MOVES_OR_ZEROES) this.mappedWrites?.explain(descriptor.file, range[0], Infinity)
    } else if (op === 'truncate')
      this.#truncate(descriptor?.name.path ?? resolved, descriptor?.file ?? this.fileAt(resolved), length)
    else if (op === 'unlink' || op === 'rmdir') this.#remove(path)
    else if (op === 'mkdir') attach(this.#names.put(path), new FileState('directory', 0))
    else if (op === 'symlink') attach(this.#names.put(path), new FileState('symlink', 0))
    else if (op === 'link') attach(this.#names.put(dest), this.fileAt(path) ?? new FileState('file', 0))
    else if (op === 'rename') this.#rename(path, dest, exchange)
  }

  /** Records an entry that was created by a system call that has no op, such as `mknod`. */
  made(path: string, type: EntryType): void {
    attach(this.#names.put(path), new FileState(type, 0))
  }

  collectMappedWrites(file?: FileState): void {
    this.growth += this.mappedWrites?.collect(file) ?? 0
  }

  /** Marks everything as synced, as `sync(2)` does. */
  syncAll(): void {
    this.collectMappedWrites()
    for (const { file } of this.#names.root.walk()) file?.sync(false)
  }

  /** Returns the ranges that never reached the disk, keyed by each file's current path. */
  lostRanges(): Map<string, LostRange[]> {
    this.collectMappedWrites()
    const lost = new Map<string, LostRange[]>()
    for (const { path, file } of this.#names.root.walk())
      if (file?.lost.ranges.length) lost.set(path, file.lostRanges())
    return lost
  }

  fileFacts(): Map<string, FileFacts> {
    return this.#history.facts(this.#names.root.walk())
  }

  readonly #sharers = new WeakMap<object, number>()

  #countSharers({ shared }: Descriptor, change: number): number {
    const sharers = (this.#sharers.get(shared) ?? 0) + change
    this.#sharers.set(shared, sharers)
    return sharers
  }

  #truncate(path: string, file: FileState | undefined, length: number): void {
    if (length === 0 && file?.isEmptiedBy(length)) this.#history.finished(path, file)
    this.growth -= file?.truncate(length) ?? 0
    if (file) this.mappedWrites?.explain(file, length, Infinity)
  }

  #rename(path: string, dest: string, exchange = false): void {
    const source = this.#names.get(path)
    const replaced = this.#names.get(dest)
    if (source === replaced || (source.file && source.file === replaced.file)) return
    if (!exchange) this.#remove(dest)
    this.#names.put(path, exchange ? replaced : undefined)
    this.#names.put(dest, source)
    if (source.file) this.#history.renamedTo(dest, source.file)
    this.growth += (Number(isOutside(path)) - Number(isOutside(dest))) * (source.file?.allocated.size ?? 0)
  }

  #remove(path: string): void {
    const { file } = this.#names.get(path)
    this.#names.put(path)
    if (!file || isOutside(path)) return
    this.#history.removed(path, file)
    this.#dereference(file)
  }

  #dereference(file: FileState): void {
    if (--file.references === 0) this.growth -= file.allocated.size
  }
}

const CHANGES_SPACE: ReadonlySet<Op> = new Set(['open', 'truncate', 'unlink', 'rename', 'link'])

const MOVES_OR_ZEROES = ~FALLOCATE.KEEP_SIZE

const isOpenFile = ({ file, shared }: Descriptor): boolean => file.type === 'file' && !(shared.flags & O_PATH)

function attach(name: Name, file: FileState): FileState {
  name.file = file
  file.references++
  return file
}
