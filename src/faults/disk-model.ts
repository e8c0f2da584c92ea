import { constants } from 'node:fs'
import type { EntryType, Op } from '../fs/file-system.ts'
import type { Range } from '../fs/range-set.ts'
import type { Stack } from '../os/stack-frames.ts'
import { type FileFacts, FileHistory } from './file-history.ts'
import { FileState } from './file-state.ts'
import { STDOUT } from './glob.ts'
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
  /** Of an `open`. */
  flags?: number
  /** What a read or write asks for. */
  bytes?: number
  /** Of a read or write that does not use the descriptor's offset. */
  position?: number | null
  /** Of a `truncate`. */
  length?: number
  /** A `rename` that swaps its two paths. */
  exchange?: boolean
}

/** One descriptor number of one process. */
export interface Descriptor {
  readonly name: Name
  readonly file: FileState
  /** Shared with its duplicates. An engine that sees `lseek` or `F_SETFL` updates it. */
  readonly shared: { offset: number; flags: number }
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
) => { type: EntryType; size?: number } | undefined

const { O_APPEND, O_CREAT, O_DSYNC, O_TRUNC, O_WRONLY } = constants

/** Follows the calls of a run to know each file's name, size and unsynced bytes. It does no I/O but through `lookUp`. */
export class DiskModel {
  /** How much more space the sandbox's files take than at the start. */
  growth = 0
  /** Regular files open now. */
  openFiles = 0
  peakOpenFiles = 0
  readonly descriptors = new Set<Descriptor>()
  readonly #names = new NameTree()
  readonly #history = new FileHistory()
  readonly #lookUp: EntryLookup

  constructor(lookUp: EntryLookup) {
    this.#lookUp = lookUp
  }

  fileAt(path: string): FileState | undefined {
    const name = this.#names.get(path)
    if (!name.file) {
      const found = this.#lookUp(path, name.startPath)
      const file = found && attach(name, new FileState(found.type, found.size ?? 0))
      if (file?.type === 'file' && name.startPath !== undefined) this.#history.met(name.startPath, file)
    }
    return name.file
  }

  /** Where the entry now at `path` was in the starting tree. */
  startPathOf(path: string): string | undefined {
    return this.#names.get(path).startPath
  }

  /** Learns what the call is about to replace or remove, which cannot be asked afterwards. */
  prepare({ op, path, resolved = path, dest }: Call): void {
    if (resolved !== undefined && CHANGES_SPACE.has(op)) this.fileAt(resolved)
    if (dest !== undefined) this.fileAt(dest)
  }

  creates({ op, path, resolved = path, flags = 0 }: Call): boolean {
    return op === 'open' && (flags & O_CREAT) !== 0 && !this.#names.get(resolved as string).file
  }

  /** Where a read or write starts. */
  offsetOf({ op, position }: Call, { file, shared }: Descriptor): number {
    return op === 'write' && shared.flags & O_APPEND ? file.size : (position ?? shared.offset)
  }

  opened(path: string, flags: number): Descriptor {
    const name = this.#names.get(path)
    const isMade = !name.file
    const file = name.file ?? attach(name, new FileState('file', 0))
    if (isMade) name.startPath = undefined
    if (flags & O_TRUNC) this.#truncate(path, file, 0)
    return this.duplicate({ name, file, shared: { offset: 0, flags }, closed: false })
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
    if (this.#countSharers(descriptor, 1) === 1 && descriptor.file.type === 'file') this.openFiles++
    this.peakOpenFiles = Math.max(this.peakOpenFiles, this.openFiles)
    return descriptor
  }

  /** Ends a descriptor, by `close` or silently as `exit` and `dup2` do. Returns how many bytes were lost. */
  release(descriptor: Descriptor, losesBytes = false): number {
    if (!this.descriptors.delete(descriptor)) return 0
    descriptor.closed = true
    if (this.#countSharers(descriptor, -1) === 0 && descriptor.file.type === 'file') this.openFiles--
    const lost = descriptor.file.close(descriptor, losesBytes)
    this.#dereference(descriptor.file)
    return lost
  }

  transferred(call: Call, descriptor: Descriptor, moved: number): void {
    const { file, shared } = descriptor
    const start = this.offsetOf(call, descriptor)
    if (call.op === 'write' && file.type === 'file') {
      this.growth += file.write(shared.flags & O_DSYNC ? null : descriptor, start, start + moved)
    } else if (moved > 0 && !file.wasEmptied) {
      file.wasRead = true
    }
    if (typeof call.position !== 'number') shared.offset = start + moved
  }

  /** Applies a successful call that changes a name or a size. */
  changed({ op, descriptor, path = '', resolved = path, dest = '', length = 0, exchange }: Call): void {
    if (op === 'truncate')
      this.#truncate(descriptor?.name.path ?? resolved, descriptor?.file ?? this.fileAt(resolved), length)
    else if (op === 'unlink' || op === 'rmdir') this.#remove(path)
    else if (op === 'mkdir') attach(this.#names.put(path), new FileState('directory', 0))
    else if (op === 'symlink') attach(this.#names.put(path), new FileState('symlink', 0))
    else if (op === 'link') attach(this.#names.put(dest), this.fileAt(path) ?? new FileState('file', 0))
    else if (op === 'rename') this.#rename(path, dest, exchange)
  }

  /** Everything is on disk, as after `sync(2)`. */
  syncAll(): void {
    for (const { file } of this.#names.root.walk()) file?.sync(false)
  }

  /** By current path, the offsets that never reached the disk. */
  lostRanges(): Map<string, Range[]> {
    const lost = new Map<string, Range[]>()
    for (const { path, file } of this.#names.root.walk()) if (file?.lost.ranges.length) lost.set(path, file.lost.ranges)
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

function attach(name: Name, file: FileState): FileState {
  name.file = file
  file.references++
  return file
}
