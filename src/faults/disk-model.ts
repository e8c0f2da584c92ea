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
 * A call inside the sandbox, as any engine describes it. It has a `descriptor` or a `path`. Paths are relative to the
 * sandbox, with links among their directories resolved; one path of a `rename` or `link` may be outside, and absolute.
 */
export interface Call {
  op: Op
  descriptor?: Descriptor
  path?: string
  dest?: string
  /** Where a link at the end of `path` leads, if the call follows it. */
  resolved?: string
  /** The line of the code under test that makes it, where rules go by that. */
  site?: string
  /** Of an `open`; of a write whose own flags differ from its descriptor's; or the mode of an `allocate`. */
  flags?: number
  /** An `open` of `/dev/fd/N`, which reaches this descriptor's file even if that has lost its name. */
  through?: Descriptor
  /** What a read or write asks for. */
  bytes?: number
  /** Of a read or write that does not use the descriptor's offset. */
  position?: number | null
  /** Of a `truncate`. */
  length?: number
  /** A `rename` that swaps its two paths. */
  exchange?: boolean
  /** Of an `allocate`, or of a `sync` of part of a file. */
  range?: Range
  /**
   * A `sync` that is no `fsync`. `disk`: of every file, as `syncfs`. `pages`: it writes bytes back without making them
   * durable, as `sync_file_range`. `nothing`: it only starts that, and learns nothing of how it ends.
   */
  syncs?: 'disk' | 'pages' | 'nothing'
  /** A `sync` that is an `fdatasync`. */
  dataOnly?: boolean
  /** The bytes of a write, in chunks. An engine need give this only while the ledger has a `watcher`. */
  data?: () => Iterable<Uint8Array>
  /** What a `lock` or an `xattr` does. */
  action?: LockKind | XattrRequest['action']
  /** What a write is about to replace. The ledger fills it in. */
  replaced?: Uint8Array
}

/** One descriptor number of one process. */
export interface Descriptor {
  readonly name: Name
  readonly file: FileState
  /** Shared with its duplicates. An engine that sees `lseek` or `F_SETFL` updates it. */
  readonly shared: { offset: number; flags: number; readonly opening: number }
  closed: boolean
  /** Where it was opened. */
  stack?: Stack
  /** One of Node's own known bugs makes it leak. */
  runtimeBug?: string
  /** It stands for a `Dir` of Node's. */
  isDir?: boolean
  /** A stream of Node's opened it, and makes its calls. */
  isStream?: boolean
}

/**
 * Says what is at `path`, without following a link. An engine that cannot look while the workload runs answers from
 * the starting tree instead, where the entry was at `startPath`. It is asked only about entries that the model has not met.
 */
export type EntryLookup = (
  path: string,
  startPath: string | undefined,
) => { type: EntryType; size?: number; ino?: number; nlink?: number } | undefined

const { O_APPEND, O_CREAT, O_DSYNC, O_RDWR, O_TRUNC, O_WRONLY } = constants

/** Follows the calls of a run to know each file's name, size and unsynced bytes. It does no I/O but through `lookUp`. */
export class DiskModel {
  /** How much more space the sandbox's files take than at the start. */
  growth = 0
  /** Regular files open now. */
  openFiles = 0
  peakOpenFiles = 0
  /** How many times a file has been opened. */
  openings = 0
  mappedWrites: MappedWrites | undefined
  readonly descriptors = new Set<Descriptor>()
  readonly #names = new NameTree()
  readonly #history = new FileHistory()
  readonly #lookUp: EntryLookup
  /** The starting tree's files with hard links, by inode number. */
  readonly #linked = new Map<number | undefined, FileState>()

  constructor(lookUp: EntryLookup) {
    this.#lookUp = lookUp
  }

  fileAt(path: string): FileState | undefined {
    const name = this.#names.get(path)
    if (!name.file) {
      const found = this.#lookUp(path, name.startPath)
      const file = found && this.#meet(name, found)
      if (file?.type === 'file' && name.startPath !== undefined) this.#history.met(name.startPath, file)
    }
    return name.file
  }

  #meet(name: Name, { type, size = 0, ino, nlink = 1 }: NonNullable<ReturnType<EntryLookup>>): FileState {
    name.file = type === 'file' ? this.#linked.get(ino) : undefined
    if (name.file) return name.file
    const file = attach(name, new FileState(type, size))
    file.startPath = name.startPath
    if (type !== 'file' || nlink === 1 || name.startPath === undefined) return file
    file.references += nlink - 1
    this.#linked.set(ino, file)
    return file
  }

  /** Where the entry now at `path` was in the starting tree. */
  startPathOf(path: string): string | undefined {
    return this.#names.get(path).startPath
  }

  /** One of a file's names, if it still has any. */
  pathOf(file: FileState, likely: string): string | undefined {
    if (this.#names.get(likely).file === file) return likely
    for (const name of this.#names.root.walk()) if (name.file === file) return name.path
    return undefined
  }

  /** Those that have a name. */
  files(): FileState[] {
    return [...new Set([...this.#names.root.walk()].flatMap(({ file }) => file ?? []))]
  }

  /** Learns what the call is about to replace or remove, which cannot be asked afterwards. */
  prepare({ op, path, resolved = path, dest }: Call): void {
    if (resolved !== undefined && CHANGES_SPACE.has(op)) this.fileAt(resolved)
    if (dest !== undefined) this.fileAt(dest)
  }

  creates({ op, path, resolved = path, flags = 0, through }: Call): boolean {
    return op === 'open' && !through && (flags & O_CREAT) !== 0 && !this.#names.get(resolved as string).file
  }

  /** Where a read or write starts. */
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

  /** A second descriptor for the same open file, as `dup` and `fork` make. */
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

  /** Ends a descriptor, by `close` or silently as `exit` and `dup2` do. Returns how many bytes were lost. */
  release(descriptor: Descriptor, losesBytes = false): number {
    if (!this.descriptors.delete(descriptor)) return 0
    descriptor.closed = true
    if (this.#countSharers(descriptor, -1) === 0 && isOpenFile(descriptor)) this.openFiles--
    const { file, shared } = descriptor
    const lost = shared.flags & (O_WRONLY | O_RDWR) ? file.close(shared, losesBytes) : 0
    this.#dereference(descriptor.file)
    // The name of a file opened with O_TMPFILE is only the trace's, and must not keep its space.
    if (shared.flags & O_TMPFILE_BIT && file.type === 'file' && this.#sharers.get(shared) === 0)
      this.#remove(descriptor.name.path)
    return lost
  }

  transferred(call: Call, descriptor: Descriptor, moved: number): void {
    const { file, shared } = descriptor
    const start = this.offsetOf(call, descriptor)
    if (call.op === 'write' && file.type === 'file') {
      const flags = call.flags ?? shared.flags
      // Direct bytes are past the page cache, so no close has them to flush, but the device may not have stored them.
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

  /** Takes a name that no op made. */
  made(path: string, type: EntryType): void {
    attach(this.#names.put(path), new FileState(type, 0))
  }

  collectMappedWrites(file?: FileState): void {
    this.growth += this.mappedWrites?.collect(file) ?? 0
  }

  /** Everything is on disk, as after `sync(2)`. */
  syncAll(): void {
    this.collectMappedWrites()
    for (const { file } of this.#names.root.walk()) file?.sync(false)
  }

  /** By current path, the offsets that never reached the disk. */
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
