import type { FileSystem } from '../../../../fs/file-system.ts'
import { forEachOp, invoke } from '../../../../fs/for-each-op.ts'
import type { WithLinkTypes } from '../../../../fs/real-fs.ts'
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

/** One system call accepts at most this many buffers. */
export const IOV_MAX = 1024
/** After one of these errnos, libuv assumes that `statx` is missing, and uses the older `stat` from then on. */
const WITHOUT_STATX = ['EINVAL', 'EPERM', 'ENOSYS', 'ENOTSUP', 'EOPNOTSUPP']

/** Runs a part of a call's work that must give the same result if the work is rerun after a delay. */
export type Once = <Value>(step: () => Value) => Value

export interface Libuv extends Omit<FileSystem, 'symlink'>, WithLinkTypes {
  writeVectored(fd: number, buffers: readonly Uint8Array[], position: number | null): number
}

/** A source is the bytes to write, or a function that returns the next batch, and undefined once all are written. */
type Source = Uint8Array | ((total: number) => Uint8Array | undefined)

/** Loops over short writes. An error after some progress is swallowed, and only the short count reveals it. */
function writeAll(kernel: FileSystem, fd: number, source: Source, position: number | null): number {
  let total = 0
  for (let rest = restOf(source, 0); rest; rest = restOf(source, total)) {
    try {
      const count = kernel.write(fd, rest, position === null ? null : position + total)
      total += count
      if (count === 0) break
    } catch (thrown) {
      const code = errnoOf(thrown)
      if (code === 'EINTR') continue
      if (code === undefined || total === 0) throw thrown
      break
    }
  }
  return total
}

function restOf(source: Source, total: number): Uint8Array | undefined {
  if (typeof source === 'function') return source(total)
  return total === 0 ? source : total < source.length ? source.subarray(total) : undefined
}

function inBatches(buffers: readonly Uint8Array[]): Source {
  let [first, passed] = [0, 0]
  return (total) => {
    for (let done = buffers[first]; done && passed < total && passed + done.length <= total; done = buffers[++first])
      passed += done.length
    const batch = buffers.slice(first, first + IOV_MAX)
    return batch.length === 0 ? undefined : Buffer.concat(batch).subarray(total - passed)
  }
}

/** Adds libuv's handling to the kernel's calls. Every call except `read` and `close` is retried after EINTR. */
export function throughLibuv(kernel: FileSystem, once: Once): Libuv {
  let hasStatx = true
  const stat: FileSystem['stat'] = (pathOrFd, follow) => {
    const usesStatx = once(() => hasStatx)
    try {
      return kernel.stat(pathOrFd, follow)
    } catch (thrown) {
      if (!usesStatx || !WITHOUT_STATX.includes(errnoOf(thrown) ?? '')) throw thrown
      hasStatx = false
      return kernel.stat(pathOrFd, follow)
    }
  }
  return forEachOp<Libuv>(
    (op) =>
      (...args) =>
        uninterrupted(() => invoke(kernel, op, args)),
    {
      read: kernel.read,
      write: (fd, bytes, position) => writeAll(kernel, fd, bytes, position),
      writeVectored: (fd, buffers, position) =>
        writeAll(kernel, fd, buffers.length > IOV_MAX ? inBatches(buffers) : Buffer.concat(buffers), position),
      stat: (pathOrFd, follow) => uninterrupted(() => stat(pathOrFd, follow)),
      close(fd) {
        try {
          kernel.close(fd)
        } catch (thrown) {
          if (errnoOf(thrown) !== 'EINTR' && errnoOf(thrown) !== 'EINPROGRESS') throw thrown
        }
      },
    },
  )
}

/** Uses a descriptor and closes it. If both steps fail, the first error is thrown. */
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
