import { errnoError, explained } from '../../fs/errno.ts'
import type { Stats } from '../../fs/file-system.ts'
import { seekTarget } from './cursor.ts'
import { checkInteger } from './errors.ts'
import type { Lease, OpenFile } from './open-file.ts'
import { readExact } from './read-helpers.ts'
import type { NonatomicResult } from './result.ts'
import type { Reader, SeekFrom, Writer } from './streams.ts'
import { writeAll } from './write-helpers.ts'

/**
 * A view does I/O on an open file, but cannot close it. A single read or write makes one attempt: it may be short, and
 * it throws EINTR like any other error. Once the owner has closed the file, every call fails with EBADF.
 */
export class FileView implements Reader, Writer {
  readonly #lease: Lease

  /** Views come from `File.borrow`. */
  constructor(lease: Lease) {
    this.#lease = lease
  }

  read(into: Uint8Array): Promise<number> {
    return this.#atCursor('read', async (file) => {
      const count = await file.fs.read(file.fd, into, explicitPosition(file))
      file.cursor = file.cursor === 'end' ? 'end' : file.cursor + count
      return count
    })
  }

  write(bytes: Uint8Array): Promise<number> {
    return this.#atCursor('write', async (file) => {
      const count = await file.fs.write(file.fd, bytes, file.append ? null : explicitPosition(file))
      if (count > 0) file.cursor = file.append || file.cursor === 'end' ? 'end' : file.cursor + count
      return count
    })
  }

  /** Does not move the cursor. */
  readAt(into: Uint8Array, position: number): Promise<number> {
    return this.#lease.use('read', ({ fs, fd }) => {
      checkInteger('position', position, 0)
      return fs.read(fd, into, position)
    })
  }

  /** Does not move the cursor. Fails with EINVAL in append mode, because Linux would ignore the position. */
  writeAt(bytes: Uint8Array, position: number): Promise<number> {
    return this.#lease.use('write', ({ fs, fd, append }) => {
      checkInteger('position', position, 0)
      if (!append) return fs.write(fd, bytes, position)
      throw explained(errnoError('EINVAL', 'write'), 'a file opened to append cannot be written at a position')
    })
  }

  readVectored(buffers: readonly Uint8Array[]): Promise<number> {
    return scatter(buffers, (into) => this.read(into))
  }

  readVectoredAt(buffers: readonly Uint8Array[], position: number): Promise<number> {
    return scatter(buffers, (into) => this.readAt(into, position))
  }

  writeVectored(buffers: readonly Uint8Array[]): Promise<number> {
    return this.write(Buffer.concat(buffers))
  }

  writeVectoredAt(buffers: readonly Uint8Array[], position: number): Promise<number> {
    return this.writeAt(Buffer.concat(buffers), position)
  }

  /** Works like `readExact`, but starts at `position`. */
  readExactAt(into: Uint8Array, position: number): Promise<NonatomicResult<number, number>> {
    return readExact({ read: advancing(position, (rest, at) => this.readAt(rest, at)) }, into)
  }

  /** Works like `writeAll`, but starts at `position`. */
  writeAllAt(data: Uint8Array | string, position: number): Promise<NonatomicResult<number, number>> {
    return writeAll({ write: advancing(position, (rest, at) => this.writeAt(rest, at)) }, data)
  }

  /** Moves the cursor, and returns its new position. */
  seek(offset: number, from: SeekFrom = 'start'): Promise<number> {
    return this.#atCursor('lseek', async (file) => {
      const base = from === 'start' ? 0 : await resolve(file, from === 'end' ? 'end' : file.cursor)
      file.cursor = seekTarget(base, offset)
      file.hasSeeked = true
      return file.cursor
    })
  }

  position(): Promise<number> {
    return this.#atCursor('lseek', (file) => resolve(file, file.cursor))
  }

  /** After a failure the unsynced bytes may be gone, and a second sync that succeeds does not bring them back. */
  syncAll(): Promise<void> {
    return this.#atCursor('fsync', async ({ fs, fd }) => fs.sync(fd, false))
  }

  /** Works like `syncAll`, but may skip metadata that is not needed to read the data. */
  syncData(): Promise<void> {
    return this.#atCursor('fdatasync', async ({ fs, fd }) => fs.sync(fd, true))
  }

  /** Truncates the file, or extends it with zeros. Does not move the cursor. */
  setLen(length: number): Promise<void> {
    return this.#atCursor('ftruncate', async ({ fs, fd }) => {
      checkInteger('length', length, 0)
      return fs.truncate(fd, length)
    })
  }

  metadata(): Promise<Stats> {
    return this.#lease.use('fstat', ({ fs, fd }) => fs.stat(fd, true))
  }

  setPermissions(mode: number): Promise<void> {
    return this.#lease.use('fchmod', ({ fs, fd }) => fs.chmod(fd, mode))
  }

  /** Numbers are milliseconds since 1970. A time that is left out stays as it is. */
  setTimes({ accessed, modified }: { accessed?: Date | number; modified?: Date | number }): Promise<void> {
    return this.#lease.use('futime', async ({ fs, fd }) => {
      const old = accessed === undefined || modified === undefined ? await fs.stat(fd, true) : undefined
      return fs.utimes(fd, true, Number(accessed ?? old?.atimeMs), Number(modified ?? old?.mtimeMs))
    })
  }

  #atCursor<Value>(syscall: string, call: (file: OpenFile) => Promise<Value>): Promise<Value> {
    return this.#lease.use(syscall, (file) => file.cursorQueue.take(() => call(file)))
  }
}

function explicitPosition({ hasSeeked, cursor }: OpenFile): number | null {
  return hasSeeked && cursor !== 'end' ? cursor : null
}

async function resolve({ fs, fd }: OpenFile, position: number | 'end'): Promise<number> {
  return position === 'end' ? (await fs.stat(fd, true)).size : position
}

function advancing(
  start: number,
  transfer: (bytes: Uint8Array, position: number) => Promise<number>,
): (bytes: Uint8Array) => Promise<number> {
  let position = start
  return async (bytes) => {
    const count = await transfer(bytes, position)
    position += count
    return count
  }
}

async function scatter(buffers: readonly Uint8Array[], read: (into: Uint8Array) => Promise<number>): Promise<number> {
  const whole = Buffer.allocUnsafe(buffers.reduce((sum, buffer) => sum + buffer.length, 0))
  const count = await read(whole)
  buffers.reduce((at, buffer) => at + whole.copy(buffer, 0, at, count), 0)
  return count
}
