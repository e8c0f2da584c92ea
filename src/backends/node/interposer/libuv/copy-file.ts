import { constants } from 'node:fs'
import { errnoError } from '../../../../fs/errno.ts'
import type { Stats } from '../../../../fs/file-system.ts'
import { RUNTIME_BUGS } from '../../../../workloads/node-bugs.ts'
import type { InterposedRun } from '../interposed-run.ts'
import { COPY_FILE } from '../node-versions.ts'
import { uninterrupted, useAndClose } from './libuv.ts'
import { catchErrno } from './uv-error.ts'

const { COPYFILE_EXCL, COPYFILE_FICLONE_FORCE, O_CREAT, O_EXCL, O_RDONLY, O_WRONLY } = constants
const CHUNK = 8192

/** Holds the two descriptors of a copy, and the result of `fstat` on the source. */
interface OpenFiles {
  source: number
  target: number
  stats: Stats
}

/** Mirrors libuv's fallback for `sendfile`. It hides a read error after some progress, and its caller retries. */
function copyFrom(run: InterposedRun, { source, target, stats }: OpenFiles, offset: number): number {
  const length = stats.size - offset
  const { kernel } = run
  const buffer = Buffer.allocUnsafe(CHUNK)
  let isPositional = true
  let sent = 0
  while (sent < length) {
    let count = 0
    const failure = catchErrno(() => {
      count = uninterrupted(() =>
        kernel.read(source, buffer.subarray(0, length - sent), isPositional ? offset + sent : null),
      )
    })
    // libuv treats these errnos as a sign that the file cannot be read at a position.
    if (isPositional && sent === 0 && (failure === 'EIO' || failure === 'ESPIPE')) {
      isPositional = false
      continue
    }
    if (failure && sent === 0) throw errnoError(failure, 'read')
    if (count === 0) break
    if (!isPositional && offset > 0) run.markRuntimeBug(RUNTIME_BUGS.misplacedCopy)
    for (let written = 0; written < count; ) {
      const refusal = catchErrno(() => {
        written += kernel.write(target, buffer.subarray(written, count), null)
      })
      // After EAGAIN libuv waits until the file is writable, which a regular file always is.
      if (refusal && !['EINTR', 'EAGAIN', 'EWOULDBLOCK'].includes(refusal)) throw errnoError(refusal, 'write')
    }
    sent += count
  }
  return sent
}

function copyOpenFile(run: InterposedRun, files: OpenFiles, flags: number): void {
  const { source, target, stats } = files
  const { uv, kernel } = run
  if ((flags & COPYFILE_EXCL) === 0) {
    const existing = kernel.stat(target, true)
    if (existing.dev === stats.dev && existing.ino === stats.ino) return
    const failure = catchErrno(() => kernel.truncate(target, 0))
    if (failure && (failure !== 'EACCES' || existing.size > 0)) throw errnoError(failure, 'ftruncate')
  }
  if (COPY_FILE.copiesOwnerAndTimes) {
    const failure = catchErrno(() => kernel.utimes(target, true, stats.atimeMs, stats.mtimeMs))
    if (failure && COPY_FILE.failsOnTimes) throw errnoError(failure, 'futime')
    catchErrno(() => kernel.chown(target, true, stats.uid, stats.gid))
  }
  kernel.chmod(target, stats.mode)
  if (flags & COPYFILE_FICLONE_FORCE) throw errnoError('ENOTSUP', 'ioctl')
  if (stats.type === 'directory') uv.read(source, Buffer.alloc(1), 0)
  for (let offset = 0; offset < stats.size; ) offset += copyFrom(run, files, offset)
}

/** Mirrors `uv_fs_copyfile` when the kernel's own copy calls are refused. A failure removes the destination. */
export function copyFile(run: InterposedRun, from: string, to: string, flags: number): void {
  const { uv, kernel } = run
  const source = uv.open(from, O_RDONLY, 0)
  let target: number | undefined
  let failure = catchErrno(() =>
    useAndClose(uv, source, () => {
      const stats = kernel.stat(source, true)
      target = uv.open(to, O_WRONLY | O_CREAT | (flags & COPYFILE_EXCL ? O_EXCL : 0), stats.mode)
      copyOpenFile(run, { source, target, stats }, flags)
    }),
  )
  if (target !== undefined) {
    const closeFailure = catchErrno(() => uv.close(target as number))
    failure ??= closeFailure
    if (failure) catchErrno(() => uv.unlink(to))
  }
  if (failure === 'EINTR') copyFile(run, from, to, flags)
  else if (failure) throw errnoError(failure, 'copyfile')
}
