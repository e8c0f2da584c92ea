import { constants } from 'node:fs'
import { errnoError, explained } from '../../fs/errno.ts'
import { realAsyncFs } from '../../fs/real-fs.ts'
import { type LockOptions, setLock, tryLock, waitForLock } from './file-lock.ts'
import { FileView } from './file-view.ts'
import { type AnyFileSystem, Lease, type OpenFile } from './open-file.ts'
import { type PathLike, toPath } from './path-like.ts'
import { TaskQueue } from './streams.ts'

export interface OpenOptions {
  /** The default is the real disk. */
  fs?: AnyFileSystem
  /** The default is true, unless `write` or `append` is set. */
  read?: boolean
  write?: boolean
  /** Every write goes to the end. */
  append?: boolean
  truncate?: boolean
  /** Creates the file if it is missing. */
  create?: boolean
  /** Creates the file, and fails with EEXIST if the name is already taken. */
  createNew?: boolean
  /** A new file gets this mode, less the umask. The default is 0o666. */
  mode?: number
  /** Adds further `O_` flags from `fs.constants`. */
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

/** A `File` owns its descriptor. Nothing closes it for you: call `close`, or declare it with `await using`. */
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

  /** Opens a file for writing. It creates a missing file, and truncates an existing one. */
  static create(path: PathLike, options: OpenOptions = {}): Promise<File> {
    return File.open(path, { write: true, create: true, truncate: true, ...options })
  }

  /** Creates a file that must not exist yet, and opens it for reading and writing. */
  static createNew(path: PathLike, options: OpenOptions = {}): Promise<File> {
    return File.open(path, { read: true, write: true, createNew: true, ...options })
  }

  /**
   * Takes ownership of a descriptor, which nothing else may then close. Node cannot query a descriptor's append mode or
   * position, so pass them here. `position` defaults to 0.
   */
  static fromRawFd(fd: number, options: { fs?: AnyFileSystem; append?: boolean; position?: number } = {}): File {
    const fs = options.fs ?? realAsyncFs
    const append = options.append ?? false
    const cursor = options.position ?? 0
    return new File({ fs, fd, append, cursor, cursorQueue: new TaskQueue(), owners: 1, hasSeeked: false })
  }

  /** Returns a file on which every operation fails with EBADF, and whose `close` does nothing. */
  static unusable(): File {
    return new File(undefined)
  }

  /**
   * Returns a second owner that shares the descriptor and the cursor. The last owner to close really closes the
   * descriptor, and gets any error from that.
   */
  async tryClone(): Promise<File> {
    const file = this.#lease.file('dup')
    file.owners++
    return new File(file)
  }

  /**
   * Waits for an exclusive advisory lock on the whole file. Clones share the lock, which lasts until `unlock` or until
   * the last clone closes. If this file holds a shared lock, that is released first.
   */
  lock(options: LockOptions = {}): Promise<void> {
    return waitForLock(this.#lease, 'exclusive', options)
  }

  /** Works like `lock`, but others may hold shared locks at the same time. */
  lockShared(options: LockOptions = {}): Promise<void> {
    return waitForLock(this.#lease, 'shared', options)
  }

  /** Works like `lock`, but returns false instead of waiting for someone else's lock. Any other failure is thrown. */
  tryLock(): Promise<boolean> {
    return tryLock(this.#lease, 'exclusive')
  }

  /** Works like `lockShared`, but returns false instead of waiting for an exclusive lock. Other failures are thrown. */
  tryLockShared(): Promise<boolean> {
    return tryLock(this.#lease, 'shared')
  }

  /** Releases the lock, for the clones too. Does nothing if no lock is held. */
  unlock(): Promise<void> {
    return setLock(this.#lease, 'unlock')
  }

  /** Returns a view that can do I/O but cannot close the file. The view stops working when this file is closed. */
  borrow(): FileView {
    return new FileView(this.#lease)
  }

  /** Waits for calls in flight, and returns the descriptor without closing it. Fails with EBUSY if a clone is open. */
  async intoRawFd(): Promise<number> {
    const { fd, owners } = this.#lease.file('dup')
    if (owners > 1) throw errnoError('EBUSY', 'dup')
    await this.#lease.end()
    return fd
  }

  /** Waits for calls in flight, and closes the file. A later `close` has the same result, and makes no system call. */
  close(): Promise<void> {
    // Linux frees the descriptor even when close fails, so a retry could close someone else's file.
    this.#closing ??= this.#lease.end().then((file) => file?.fs.close(file.fd))
    return this.#closing
  }

  /** Closes the file. If `close` was already called, its error is not thrown again, because that caller received it. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.#closing?.catch(() => undefined) ?? this.close()
  }
}
