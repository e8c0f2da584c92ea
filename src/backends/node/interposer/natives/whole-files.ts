import type { FileSystem, PathOrFd } from '../../../../fs/file-system.ts'
import { RUNTIME_BUGS } from '../../../../workloads/node-bugs.ts'
import { shownPath } from '../binding-values.ts'
import type { BindingCalls } from '../dispatch.ts'
import { asStep } from '../libuv/uv-error.ts'
import { orAbort } from './native-errors.ts'

const UTF8_CHUNK = 8192

export function readToEnd(uv: FileSystem, fd: number, chunkSize: number): Buffer {
  const chunks: Buffer[] = []
  for (;;) {
    const chunk = Buffer.allocUnsafe(chunkSize)
    const count = uv.read(fd, chunk, null)
    if (count === 0) return Buffer.concat(chunks)
    chunks.push(chunk.subarray(0, count))
  }
}

export function writeWhole(uv: FileSystem, fd: number, bytes: Uint8Array): void {
  for (let written = 0; written < bytes.length; ) written += uv.write(fd, bytes.subarray(written), null)
}

function opened(uv: FileSystem, pathOrFd: PathOrFd, flags: number, mode: number): number {
  return typeof pathOrFd === 'number'
    ? pathOrFd
    : asStep('open', shownPath(pathOrFd), () => uv.open(pathOrFd, flags, mode))
}

/** These calls are the fast paths of `readFileSync` and `writeFileSync` for text. */
export const WHOLE_FILE_CALLS: BindingCalls = {
  readFileUtf8: {
    carryOut(run, pathOrFd: PathOrFd, flags: number) {
      const { uv } = run
      const fd = opened(uv, pathOrFd, flags, 0o666)
      try {
        return asStep('read', undefined, () => readToEnd(uv, fd, UTF8_CHUNK).toString())
      } finally {
        if (fd !== pathOrFd) orAbort(run, RUNTIME_BUGS.abortOnClose, () => uv.close(fd))
      }
    },
  },
  writeFileUtf8: {
    carryOut({ uv }, pathOrFd: PathOrFd, text: string, flags: number, mode: number) {
      const fd = opened(uv, pathOrFd, flags, mode)
      try {
        asStep('write', undefined, () => writeWhole(uv, fd, Buffer.from(text)))
      } finally {
        if (fd !== pathOrFd) asStep('close', undefined, () => uv.close(fd))
      }
    },
  },
}
