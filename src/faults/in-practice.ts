// Where Linux makes each fault, going by the sources of its file systems.
import { parentPath } from '../fs/byte-path.ts'
import type { TraceRecord } from './trace.ts'

const OF_STORAGE = ['EIO', 'ENOSPC', 'EDQUOT']

/** Whether any file system could fail this call with this errno. */
export function canFailWith({ op, path, dest = '', context = {} }: TraceRecord, error: string): boolean {
  const { fileType = 'file', isNew } = context
  // Only a regular file has anything to flush.
  if (op === 'close') return fileType === 'file'
  // A pipe or socket has a name on the disk, but its bytes never go there.
  if (fileType === 'fifo' || fileType === 'socket') return !(OF_STORAGE.includes(error) && /^(read|write)$/.test(op))
  return !(op === 'rename' && error === 'EXDEV' && isNew && parentPath(path) === parentPath(dest))
}

export function couldHappen(faulted: TraceRecord): boolean {
  return faulted.fault !== 'error' || canFailWith(faulted, faulted.error ?? '')
}

const FULL = 'a full disk or quota'

const BY_ERRNO: Readonly<Record<string, string>> = {
  ENOSPC: FULL,
  EDQUOT: FULL,
  EFBIG: 'a limit on file size',
  EIO: 'a failing disk or a lost network share',
  ESTALE: 'NFS, once a file has gone on the server',
  EMFILE: 'too many open files',
  ENFILE: 'too many open files',
  EACCES: 'missing permissions',
  EPERM: 'missing permissions',
  EROFS: 'a file system that has turned read-only',
  EXDEV: 'a move between file systems',
  EINTR: 'FUSE or CIFS, and only with a signal handler',
}

/** In a few words, where a user of the workload would meet this fault. */
export function whereItOccurs({ op, fault, error, context }: TraceRecord): string | undefined {
  if (fault === 'delay') return 'a busy disk or a slow network share'
  if (op === 'close' && error !== 'EINTR') return context?.isReadOnly ? 'FUSE only' : 'NFS, CIFS or FUSE'
  if (fault === 'error' || fault === 'openFiles') return BY_ERRNO[error ?? '']
  return op === 'write' ? FULL : 'FUSE, a network share or a bad block'
}
