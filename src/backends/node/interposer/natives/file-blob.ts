import { Blob } from 'node:buffer'
import fs, { constants } from 'node:fs'
import { errnoError } from '../../../../fs/errno.ts'
import type { Stats } from '../../../../fs/file-system.ts'
import { readWhole } from '../../../../fs/read-whole.ts'
import { realFs } from '../../../../fs/real-fs.ts'
import { ownedPath, perform, performInBackground, withoutInterposer } from '../dispatch.ts'
import type { InterposedRun } from '../interposed-run.ts'
import { catchErrno, unlessErrno } from '../libuv/uv-error.ts'
import type { Untyped } from '../node-internals.ts'
import type { Patches } from '../patches.ts'

const CHUNK = 65_536
const STATUS = { failed: -1, ended: 0, more: 1 }

/** Describes a range of a file. The file must not change after the blob is created. */
interface FilePart {
  run: InterposedRun
  path: string
  stats: Stats
  start: number
  end: number
}

const symbolOf = (blob: object, name: string): symbol =>
  Object.getOwnPropertySymbols(blob).find(({ description }) => description === name) as symbol

/** Stands in for the native reader, with the same system calls. */
function readerOf({ run, path, stats, start, end }: FilePart): object {
  const { uv } = run
  let fd: number | undefined
  let position = start
  let lastStatus: number | undefined
  function checkUnchanged(open: number): void {
    const { size, mtimeMs } = uv.stat(open, true)
    if (size !== stats.size || mtimeMs !== stats.mtimeMs) throw errnoError('EINVAL', 'fstat')
  }
  function readChunk(open: number, into: Uint8Array): number {
    checkUnchanged(open)
    const count = into.length === 0 ? 0 : uv.read(open, into, position)
    checkUnchanged(open)
    return count
  }
  function finish(status: number): number {
    if (fd !== undefined) catchErrno(() => uv.close(fd as number))
    lastStatus = status
    return status
  }
  function next(): [status: number, bytes?: ArrayBuffer] {
    if (lastStatus !== undefined) return [lastStatus]
    const into = new Uint8Array(Math.min(CHUNK, end - position))
    const count = unlessErrno(() => readChunk(fd as number, into))
    if (!count) return [finish(count === 0 ? STATUS.ended : STATUS.failed)]
    position += count
    return [STATUS.more, into.buffer.slice(0, count)]
  }
  function open(): void {
    fd = unlessErrno(() => uv.open(path, constants.O_RDONLY, 0))
    if (fd === undefined || catchErrno(() => checkUnchanged(fd as number))) finish(STATUS.failed)
  }
  perform(run, { syscall: 'open', work: open })
  const waiting: ((...answer: unknown[]) => void)[] = []
  function serve(): void {
    performInBackground(run, { syscall: 'read', work: next }, ({ value }) => {
      const take = waiting.shift()
      if (waiting.length > 0) serve()
      take?.(...(value as unknown[]))
    })
  }
  return { pull: (take: (typeof waiting)[0]) => void (waiting.push(take) === 1 && serve()), setWakeup: () => undefined }
}

/** Node accepts only a native handle, so this takes an in-memory copy's handle and makes its methods read the file. */
function readingFile(handle: Untyped, part: FilePart): object {
  const { getReader, slice } = handle
  return Object.assign(handle, {
    getReader: () => (part.run.isOver ? getReader.call(handle) : readerOf(part)),
    slice: (from: number, to: number) =>
      readingFile(slice.call(handle, from, to), { ...part, start: part.start + from, end: part.start + to }),
  })
}

function copyInMemory({ layer, paths }: InterposedRun, path: string, size: number): Blob {
  const own = paths.descriptorBehind(path)
  const { inside, fullPath } = layer.locate(paths.absolute(path), true)
  const bytes = withoutInterposer(() => unlessErrno(() => readWhole(inside || own ? layer.backend : realFs, fullPath)))
  return new Blob([bytes?.length === size ? bytes : Buffer.alloc(size)])
}

/** Newer releases of Node throw the error of the `stat`, and older releases throw an argument error. */
function errorOfBlob(statError: NodeJS.ErrnoException, native: (path: string) => unknown): unknown {
  try {
    native(`${process.execPath}/none`)
  } catch (own) {
    if (!(own as NodeJS.ErrnoException).syscall) return own
  }
  return statError
}

function statForBlob(run: InterposedRun, path: string, native: (path: string) => unknown): Stats {
  try {
    return perform(run, { syscall: 'stat', paths: [path], work: () => run.uv.stat(path, true) }) as Stats
  } catch (error) {
    const thrown = error as NodeJS.ErrnoException
    throw thrown.syscall === 'stat' ? errorOfBlob(thrown, native) : thrown
  }
}

export function patchOpenAsBlob(patches: Patches): void {
  for (const name of ['openAsBlob', 'openAsBlobSync'].filter((each) => each in fs)) {
    patches.wrap(fs, name, (native) => (given: unknown, options: unknown) => {
      const { run, path = '' } = ownedPath(given) ?? {}
      if (!run) return native(given, options)
      // A blob of any real file has the right class, type and flags.
      const made = native(process.execPath, options)
      const stats = statForBlob(run, path, native)
      const copy = copyInMemory(run, path, stats.size)
      const part = { run, path, stats, start: 0, end: stats.size }
      const adopt = (blob: Blob): Blob =>
        Object.assign(blob, {
          [symbolOf(blob, 'kHandle')]: readingFile(Reflect.get(copy, symbolOf(copy, 'kHandle')), part),
          [symbolOf(blob, 'kLength')]: stats.size,
        })
      return 'then' in made ? made.then(adopt) : adopt(made)
    })
  }
}
