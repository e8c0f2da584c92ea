import type { FileSystem } from '../../fs/file-system.ts'
import { forEachOp, invoke } from '../../fs/for-each-op.ts'
import { catchErrno, errnoOf } from './uv-error.ts'

export function uninterrupted<Value>(call: () => Value): Value {
  for (;;) {
    try {
      return call()
    } catch (thrown) {
      if (errnoOf(thrown) !== 'EINTR') throw thrown
    }
  }
}

/** Loops over short writes. An error after some progress is swallowed, and only the short count tells of it. */
function writeAll(kernel: FileSystem, fd: number, bytes: Uint8Array, position: number | null): number {
  let total = 0
  for (;;) {
    try {
      const rest = total === 0 ? bytes : bytes.subarray(total)
      const count = kernel.write(fd, rest, position === null ? null : position + total)
      total += count
      if (count === 0 || total === bytes.length) return total
    } catch (thrown) {
      const code = errnoOf(thrown)
      if (code === 'EINTR') continue
      if (code === undefined || total === 0) throw thrown
      return total
    }
  }
}

/** What libuv makes of the kernel's answers: every call but `read` and `close` is tried again after EINTR. */
export function throughLibuv(kernel: FileSystem): FileSystem {
  return {
    ...forEachOp<FileSystem>(
      (op) =>
        (...args) =>
          uninterrupted(() => invoke(kernel, op, args)),
    ),
    read: kernel.read,
    write: (fd, bytes, position) => writeAll(kernel, fd, bytes, position),
    close(fd) {
      try {
        kernel.close(fd)
      } catch (thrown) {
        if (errnoOf(thrown) !== 'EINTR' && errnoOf(thrown) !== 'EINPROGRESS') throw thrown
      }
    },
  }
}

/** Uses a descriptor and closes it. The first failure is the one thrown. */
export function useAndClose<Value>(fs: FileSystem, fd: number, use: () => Value): Value {
  let value: Value
  try {
    value = use()
  } catch (first) {
    catchErrno(() => fs.close(fd))
    throw first
  }
  fs.close(fd)
  return value
}
