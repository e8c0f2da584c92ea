import { constants } from 'node:fs'
import type { Call, Descriptor, DiskModel } from '../../faults/disk-model.ts'
import type { FileContents } from '../../faults/file-contents.ts'
import type { FileState } from '../../faults/file-state.ts'
import type { DecidedCall, LedgerWatcher } from '../../faults/ledger.ts'
import { isOutside } from '../../faults/name-tree.ts'
import type { TraceRecord } from '../../faults/trace.ts'
import { parentPath } from '../../fs/byte-path.ts'
import { O_TMPFILE_BIT } from '../../fs/linux-flags.ts'
import type { TreeSource } from '../../fs/tree-source.ts'
import type { ByteStore, Change, ChangeLog, DirectoryName, LoggedInode } from '../../run/change-log.ts'
import { storeArrival, storeBytes } from '../store-bytes.ts'
import { MappedFiles, type MappedWrite } from './mapped-files.ts'

interface RecorderOptions {
  disk: DiskModel
  store: ByteStore
  /** Reads the sandbox in its current state. File contents are read only for files that arrive from outside. */
  sandbox: TreeSource
  /** Reads the files that are mapped. */
  contents: FileContents
}

const { O_APPEND, O_DSYNC, O_SYNC, O_TRUNC } = constants

/** Builds the log of a run. Its `begin` and `end` are each called straight after the ledger's. */
export class Recorder implements LedgerWatcher {
  readonly log: ChangeLog = { inodes: [{ type: 'directory', startPath: '.' }], changes: [] }
  readonly #options: RecorderOptions
  readonly #numbers = new WeakMap<FileState, number>()
  readonly #created = new Set<number>()
  readonly #openings = new WeakMap<object, number>()
  readonly #syncStarts = new WeakMap<DecidedCall, number>()
  /** These renames are between two names of the same file, so Linux does nothing. */
  readonly #idleRenames = new WeakSet<DecidedCall>()
  readonly #mapped: MappedFiles

  constructor(options: RecorderOptions) {
    this.#options = options
    this.#mapped = new MappedFiles(options.disk, options.contents, (write) => this.#wroteThroughMapping(write))
  }

  begin(decided: DecidedCall): void {
    const { op, path = '', dest = '' } = decided.call
    const { disk } = this.#options
    this.#mapped.begin(decided)
    if (op === 'sync') this.#syncStarts.set(decided, this.log.changes.length)
    const file = op === 'rename' && disk.fileAt(path)
    if (file && file === disk.fileAt(dest)) this.#idleRenames.add(decided)
  }

  end(decided: DecidedCall): void {
    const { call, record } = decided
    const { op, path = '' } = call
    if (record.error !== undefined || record.stale || this.#idleRenames.has(decided)) return
    if (op === 'open') this.#opened(call, record)
    else if (op === 'write') this.#wrote(call, record)
    else if (op === 'rename' || op === 'link') this.#moved(op, call, record)
    else if (op === 'unlink' || op === 'rmdir') this.#log({ kind: op, call: record, from: this.#directoryNameOf(path) })
    else if (op === 'mkdir' || op === 'symlink') {
      const { mode = 0o755, target } = this.#attributesSetBy(record)
      const inode = this.#add(path, op === 'mkdir' ? { type: 'directory', mode } : { type: 'symlink', target })
      this.#log({ kind: op, call: record, inode, to: this.#directoryNameOf(path) })
    } else if (op === 'truncate' || op === 'allocate' || op === 'chmod' || op === 'sync') this.#changed(decided)
  }

  checkpoint(): void {
    this.#mapped.collect()
    this.#log({ kind: 'checkpoint' })
  }

  /** A `sync(2)` or `syncfs` has returned. `covers` is how many changes the log had when it began. */
  syncedAll(covers = this.log.changes.length): void {
    this.#log({ kind: 'sync-all', covers })
  }

  mapped(descriptor: Descriptor): void {
    this.#mapped.watch(descriptor)
  }

  /** Returns the log. Call this when the run is over. */
  finish(): ChangeLog {
    this.#mapped.collect()
    return this.log
  }

  #log(change: Change): void {
    this.log.changes.push(change)
  }

  /**
   * Looks up the mode or symlink target that a call set. Unlike the call's argument, that mode has the umask applied.
   */
  #attributesSetBy({ path, resolved = path }: TraceRecord): { mode?: number; target?: string } {
    return this.#options.sandbox.lookup(resolved) ?? {}
  }

  #opened({ flags = 0 }: Call, call: TraceRecord): void {
    this.#mapped.opened(flags, call)
    if (!call.creates && !(flags & O_TRUNC)) return
    const path = call.resolved ?? call.path
    const inode = this.#inodeAt(path)
    if (inode === undefined) return
    // Of two overlapping calls that may create a file, only one does.
    if (call.creates && !this.#created.has(inode)) {
      this.#created.add(inode)
      this.log.inodes[inode] = { type: 'file', mode: this.#attributesSetBy(call).mode ?? 0o644 }
      if (!(flags & O_TMPFILE_BIT)) this.#log({ kind: 'create', call, inode, to: this.#directoryNameOf(path) })
    } else if (flags & O_TRUNC) {
      this.#log({ kind: 'truncate', call, inode, size: 0 })
    }
  }

  #wrote({ descriptor, position, flags: ownFlags, data }: Call, call: TraceRecord): void {
    const { moved: length = 0 } = call
    const inode = descriptor && this.#inodeOf(descriptor)
    if (!descriptor || inode === undefined || length === 0) return
    const { file, shared } = descriptor
    const flags = ownFlags ?? shared.flags
    // The ledger has moved the size and the descriptor's offset past the write.
    const offset = flags & O_APPEND ? file.size - length : (position ?? shared.offset - length)
    const opening = this.#openingOf(descriptor, call)
    const at = storeBytes(this.#options.store, data?.() ?? [], length)
    this.#log({ kind: 'write', call, inode, offset, length, at, opening })
    if (!(flags & O_DSYNC)) return
    const dataOnly = (flags & O_SYNC) !== O_SYNC
    const covers = this.log.changes.length
    this.#log({ kind: 'sync', call, inode, covers, dataOnly, range: [offset, offset + length] })
  }

  #wroteThroughMapping({ descriptor, call, offset, bytes }: MappedWrite): void {
    const inode = this.#inodeOf(descriptor)
    if (inode === undefined) return
    const [at, opening] = [this.#options.store.append(bytes), this.#openingOf(descriptor, call)]
    this.#log({ kind: 'write', call, inode, offset, length: bytes.length, at, opening })
  }

  #openingOf({ shared }: Descriptor, write: TraceRecord): number {
    const opening = this.#openings.get(shared) ?? write.seq
    this.#openings.set(shared, opening)
    return opening
  }

  #changed(decided: DecidedCall): void {
    const { record: call } = decided
    const { op, descriptor, length = 0, dataOnly = false, syncs, range } = decided.call
    const inode = descriptor ? this.#inodeOf(descriptor) : this.#inodeAt(call.resolved ?? call.path)
    if (inode === undefined) return
    const mode = op === 'chmod' ? this.#attributesSetBy(call).mode : undefined
    if (op === 'truncate') this.#log({ kind: op, call, inode, size: length })
    // Other effects of `fallocate` are detected when the replay is compared with the real final tree.
    else if (op === 'allocate' && descriptor && range?.[1] === descriptor.file.size)
      this.#log({ kind: 'truncate', call, inode, size: range[1] })
    else if (op === 'chmod' && mode !== undefined) this.#log({ kind: op, call, inode, mode: mode & 0o7777 })
    else if (op === 'sync') {
      const covers = this.#syncStarts.get(decided)
      if (covers === undefined) throw new Error(`the recorder was not told when the sync of ${call.path} began`)
      if (syncs === 'disk') this.syncedAll(covers)
      // `sync_file_range` makes nothing durable.
      else if (!syncs)
        this.#log({ kind: op, call, inode, covers, dataOnly: dataOnly || range !== undefined, ...(range && { range }) })
    }
  }

  #moved(kind: 'rename' | 'link', { path = '', dest = '', exchange }: Call, call: TraceRecord): void {
    if (kind === 'link' && isOutside(dest)) return
    const movedTo = (to: string, from: string): number | undefined => {
      if (isOutside(to)) return undefined
      if (!isOutside(from)) return this.#inodeAt(to, kind === 'link' ? from : to)
      return storeArrival(to, { ...this.#options, add: (at, inode) => this.#add(at, inode) })
    }
    const inode = movedTo(dest, path)
    const swapped = exchange ? movedTo(path, dest) : undefined
    this.#log({ kind, call, inode, swapped, from: this.#directoryNameOf(path), to: this.#directoryNameOf(dest) })
  }

  #directoryNameOf(path: string): DirectoryName | undefined {
    const directory = isOutside(path) ? undefined : this.#inodeAt(parentPath(path))
    return directory === undefined ? undefined : { directory, name: path.slice(path.lastIndexOf('/') + 1) }
  }

  #add(path: string, inode: LoggedInode): number {
    const number = this.log.inodes.push(inode) - 1
    const file = this.#options.disk.fileAt(path)
    if (file) this.#numbers.set(file, number)
    return number
  }

  /** `oldPath` is the name under which the starting tree may have the inode. */
  #inodeAt(path: string, oldPath = path): number | undefined {
    const { disk } = this.#options
    const file = disk.fileAt(path)
    return file && this.#numberOf(file, disk.startPathOf(oldPath))
  }

  #inodeOf({ file, name }: Descriptor): number | undefined {
    return this.#numberOf(file, name.startPath)
  }

  /** Returns the inode's number in the log. Pipes, sockets and devices have none. */
  #numberOf(file: FileState, startPath: string | undefined): number | undefined {
    const { type } = file
    if (startPath === '.') return 0
    if (type !== 'file' && type !== 'directory' && type !== 'symlink') return undefined
    const number = this.#numbers.get(file) ?? this.log.inodes.push({ type, startPath }) - 1
    this.#numbers.set(file, number)
    return number
  }
}
