import { constants } from 'node:fs'
import { errnoError, explained } from '../../fs/errno.ts'
import { realAsyncFs } from '../../fs/real-fs.ts'
import { type LockOptions, setLock, tryLock, waitForLock } from './file-lock.ts'
import { FileView } from './file-view.ts'
import { type AnyFileSystem, Lease, type OpenFile } from './open-file.ts'
import { type PathLike, toPath } from './path-like.ts'
import { TaskQueue } from './streams.ts'

export interface OpenOptions {
  /** Default: the real disk. */
  fs?: AnyFileSystem
  /** Default: true unless `write` or `append` is. */
  read?: boolean
  write?: boolean
  /** Every write goes to the end. */
  append?: boolean
  truncate?: boolean
  /** Make the file if it is missing. */
  create?: boolean
  /** Make the file, and fail with EEXIST if anything has its name. */
  createNew?: boolean
  /** Of a new file, before the umask. Default 0o666. */
  mode?: number
  /** Further `O_` flags from `fs.constants`. */
  flags?: number
}

const { O_APPEND, O_CREAT, O_EXCL, O_RDONLY, O_RDWR, O_TRUNC, O_WRONLY } = constants

function flagsFor(path: string, options: OpenOptions): number {
  const { append, truncate, create, createNew, flags = 0 } = options
  const writes = options.write || append
  const reads = options.read ?? !writes
  if (writes ? append && truncate : !reads || truncate || create || createNew) {
    const why = writes ? 'append and truncate exclude each other' : 'these options need write or append'
    throw explained(errnoError('EINVAL', 'open', path), why)
  }
  const access = writes ? (reads ? O_RDWR : O_WRONLY) : O_RDONLY
  const creation = createNew ? O_CREAT | O_EXCL : (create ? O_CREAT : 0) | (truncate ? O_TRUNC : 0)
  return flags | access | creation | (append ? O_APPEND : 0)
}

/** An open file that owns its descriptor. Nothing closes it for you: call `close`, or declare it with `await using`. */
export class File extends FileView implements AsyncDisposable {
  readonly #lease: Lease
  #closing: Promise<void> | undefined

  private constructor(file: OpenFile | undefined) {
    const lease = new Lease(file)
    super(lease)
    this.#lease = lease
  }

  /** Opens for reading, unless the options say otherwise. */
  static async open(path: PathLike, options: OpenOptions = {}): Promise<File> {
    const { fs = realAsyncFs, mode = 0o666 } = options
    const flags = flagsFor(toPath(path), options)
    return File.fromRawFd(await fs.open(toPath(path), flags, mode), { fs, append: (flags & O_APPEND) !== 0 })
  }

  /** Opens for writing, making the file or emptying it. */
  static create(path: PathLike, options: OpenOptions = {}): Promise<File> {
    return File.open(path, { write: true, create: true, truncate: true, ...options })
  }

  /** Opens for reading and writing a file that must not exist yet. */
  static createNew(path: PathLike, options: OpenOptions = {}): Promise<File> {
    return File.open(path, { read: true, write: true, createNew: true, ...options })
  }

  /**
   * Takes over a descriptor, which nothing else may then close. Node cannot ask a descriptor whether it appends or
   * where it stands, so say so here; `position` defaults to 0.
   */
  static fromRawFd(fd: number, options: { fs?: AnyFileSystem; append?: boolean; position?: number } = {}): File {
    const fs = options.fs ?? realAsyncFs
    const append = options.append ?? false
    const cursor = options.position ?? 0
    return new File({ fs, fd, append, cursor, cursorQueue: new TaskQueue(), owners: 1, hasSeeked: false })
  }

  /** A file on which every operation fails with EBADF, and whose close does nothing. */
  static unusable(): File {
    return new File(undefined)
  }

  /** A second owner with the same cursor. The descriptor is closed, and its error reported, by the last to close. */
  async tryClone(): Promise<File> {
    const file = this.#lease.file('dup')
    file.owners++
    return new File(file)
  }

  /**
   * Waits for an advisory lock on the whole file that keeps out all others. Clones share it, and it lasts until `unlock`
   * or until the last of them closes. A lock of the other kind that this file holds is given up first.
   */
  lock(options: LockOptions = {}): Promise<void> {
    return waitForLock(this.#lease, 'exclusive', options)
  }

  /** Like `lock`, but other shared locks may be held beside it. */
  lockShared(options: LockOptions = {}): Promise<void> {
    return waitForLock(this.#lease, 'shared', options)
  }

  /** `lock` without the wait: false if someone else holds a lock. Any other failure is thrown. */
  tryLock(): Promise<boolean> {
    return tryLock(this.#lease, 'exclusive')
  }

  /** `lockShared` without the wait: false if someone else holds an exclusive lock. Any other failure is thrown. */
  tryLockShared(): Promise<boolean> {
    return tryLock(this.#lease, 'shared')
  }

  /** Gives up the lock, for the clones too. Without one it does nothing. */
  unlock(): Promise<void> {
    return setLock(this.#lease, 'unlock')
  }

  /** A view that can do I/O but cannot close, and that stops working when this file is closed. */
  borrow(): FileView {
    return new FileView(this.#lease)
  }

  /** Gives the descriptor up without closing it, once calls in flight have ended. EBUSY while a clone is open. */
  async intoRawFd(): Promise<number> {
    const { fd, owners } = this.#lease.file('dup')
    if (owners > 1) throw errnoError('EBUSY', 'dup')
    await this.#lease.end()
    return fd
  }

  /** Waits for calls in flight and closes. A later call gives the same result without reaching the system. */
  close(): Promise<void> {
    // Linux frees the descriptor even when close fails, so a retry could close someone else's file.
    this.#closing ??= this.#lease.end().then((file) => file?.fs.close(file.fd))
    return this.#closing
  }

  /** Closes, unless `close` was called: its caller has had the error. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.#closing?.catch(() => undefined) ?? this.close()
  }
}
