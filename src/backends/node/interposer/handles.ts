import { constants } from 'node:fs'
import type { Descriptor } from '../../../faults/disk-model.ts'
import type { DirectoryEntry } from '../../../fs/file-system.ts'
import { RUNTIME_BUGS } from '../../../workloads/node-bugs.ts'
import { direntType, encodedName } from './binding-values.ts'
import { continued, currentCaller } from './call-site.ts'
import { type BindingCall, type BindingCalls, perform } from './dispatch.ts'
import { InterposedRun } from './interposed-run.ts'
import { catchErrno, unlessErrno } from './libuv/uv-error.ts'
import { nodeInternals } from './node-internals.ts'

/** A stand-in for a native file handle stores its run under this key. */
export const OWNER = Symbol('run')

/** Stands in for the native object behind a `FileHandle`, whose close does not go through the binding. */
export function fileHandle(run: InterposedRun, fd: number): object {
  const close = (...request: unknown[]): unknown =>
    perform(run, { syscall: 'close', work: () => run.uv.close(fd) }, [fd, ...request])
  return {
    fd,
    [OWNER]: run,
    close: () => close(nodeInternals().kUsePromises),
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

/** A listing is a single call, so only the disk model knows of its descriptor. That is enough to find a leak. */
function openForListing({ layer, paths }: InterposedRun, path: string): Descriptor | undefined {
  const { backend } = layer
  const absolute = paths.absolute(path)
  const { inside, resolved, fullPath } = layer.locate(absolute, true)
  const open = (): void => backend.close(backend.open(fullPath, constants.O_RDONLY, 0))
  if (!absolute || !inside || layer.peek(resolved)?.type !== 'directory') return undefined
  if (catchErrno(open) || !layer.ledger.disk.fileAt(resolved)) return undefined
  const caller = currentCaller()
  const descriptor = layer.ledger.disk.opened(resolved, constants.O_RDONLY)
  descriptor.stack = continued(caller.stack, InterposedRun.earlierStack)
  descriptor.isDir = true
  if (caller.isWithin('readSyncRecursive')) descriptor.runtimeBug = RUNTIME_BUGS.leakInRecursiveDir
  return descriptor
}

/** A removed directory gives ENOENT, which the C library treats as the end of the listing. */
function listOpenDirectory({ uv, layer, paths }: InterposedRun, { file, name }: Descriptor): DirectoryEntry[] {
  const path = layer.ledger.disk.pathOf(file, name.path)
  return path === undefined ? [] : (unlessErrno(() => uv.readdir(paths.toAbsolute(path)), ['ENOENT']) ?? [])
}

/** Stands in for the native object behind a `Dir`, which lists its directory when it is first read. */
function directoryHandle(run: InterposedRun, path: string): object {
  const descriptor = run.once(() => openForListing(run, path))
  // A directory that cannot be opened fails here. One outside the sandbox is listed now, and is not tracked.
  let entries = descriptor ? undefined : run.uv.readdir(path)
  let next = 0
  function read(encoding: unknown, count: number): unknown[] | null {
    entries ??= listOpenDirectory(run, descriptor as Descriptor)
    const batch = entries.slice(next, next + count)
    next += count
    return batch.length === 0 ? null : batch.flatMap((entry) => [encodedName(entry.name, encoding), direntType(entry)])
  }
  const close = (): void => void (descriptor && run.layer.ledger.disk.release(descriptor))
  return {
    read: (...args: [encoding: unknown, count: number]) =>
      perform(run, { syscall: 'readdir', work: () => read(...args) }, args),
    close: (...args: unknown[]) => perform(run, { syscall: 'closedir', work: close }, args),
  }
}

export const DIRECTORY_CALLS: BindingCalls = {
  opendir: { carryOut: directoryHandle },
  opendirSync: { syscall: 'opendir', carryOut: directoryHandle },
}
