import { constants } from 'node:fs'
import type { Descriptor } from '../faults/disk-model.ts'
import type { DirectoryEntry } from '../fs/file-system.ts'
import type { BindingCall, BindingCalls } from './binding-call.ts'
import { direntType, encodedName } from './binding-values.ts'
import { continued, currentCaller } from './call-site.ts'
import { returnResult, tryCall } from './dispatch.ts'
import { InterposedRun } from './interposed-run.ts'
import { errnoOf, FinalError, uvError } from './libuv/uv-error.ts'
import { nodeInternals } from './node-internals.ts'
import { RUNTIME_BUGS } from './node-versions.ts'
import { fromWorkingDirectory } from './routed-fs.ts'

/** Stands in for the native object behind a `FileHandle`, whose close does not go through the binding. */
function fileHandle(run: InterposedRun, fd: number): object {
  const close = (...request: unknown[]): unknown =>
    returnResult(
      run,
      tryCall(run, { syscall: 'close' }, () => run.uv.close(fd)),
      [fd, ...request],
    )
  return {
    fd,
    close: () => close(nodeInternals().binding.kUsePromises),
    closeSync: () => close(),
    releaseFD: () => fd,
    getAsyncId: () => -1,
    readStart() {
      throw run.refuse("reads a FileHandle through readableWebStream without { type: 'bytes' }")
    },
    readStop: () => 0,
  }
}

export const OPEN_FILE_HANDLE: BindingCall = {
  syscall: 'open',
  carryOut: (run, path, flags = constants.O_RDONLY, mode) => fileHandle(run, run.uv.open(path, flags, mode)),
}

/** What opening a directory can fail with. Any other failure of a listing shows when it is read. */
const OPEN_ERRORS = ['ENOENT', 'ENOTDIR', 'EACCES', 'ELOOP', 'ENAMETOOLONG', 'EMFILE', 'ENFILE']

/** A listing is one call, so its descriptor is known to the disk model alone, which is enough to find a leak. */
function openForListing({ layer }: InterposedRun, path: string): Descriptor | undefined {
  const { inside, resolved } = layer.locate(fromWorkingDirectory(path), true)
  if (!inside || !layer.ledger.disk.fileAt(resolved)) return undefined
  const caller = currentCaller()
  const descriptor = layer.ledger.disk.opened(resolved, constants.O_RDONLY)
  descriptor.stack = continued(caller.stack, InterposedRun.earlierStack)
  descriptor.isDir = true
  if (caller.isWithin('readSyncRecursive')) descriptor.runtimeBug = RUNTIME_BUGS.leakInRecursiveDir
  return descriptor
}

/** Stands in for the native object behind a `Dir`. */
function directoryHandle(run: InterposedRun, path: string): object {
  let entries: DirectoryEntry[] = []
  let failure: string | undefined
  try {
    entries = run.uv.readdir(path)
  } catch (thrown) {
    failure = errnoOf(thrown)
    if (!failure || OPEN_ERRORS.includes(failure)) throw thrown
  }
  const descriptor = openForListing(run, path)
  let next = 0
  function read(encoding: unknown, count: number): unknown[] | null {
    if (failure) throw new FinalError(uvError(failure, 'readdir'))
    const batch = entries.slice(next, next + count)
    next += count
    return batch.length === 0 ? null : batch.flatMap((entry) => [encodedName(entry.name, encoding), direntType(entry)])
  }
  return {
    read: (...args: [encoding: unknown, count: number]) =>
      returnResult(
        run,
        tryCall(run, { syscall: 'readdir' }, () => read(...args)),
        args,
      ),
    close(...args: unknown[]) {
      if (descriptor) run.layer.ledger.disk.release(descriptor)
      return returnResult(run, { value: undefined }, args)
    },
  }
}

export const DIRECTORY_CALLS: BindingCalls = {
  opendir: { carryOut: directoryHandle },
  opendirSync: { syscall: 'opendir', carryOut: directoryHandle },
}
