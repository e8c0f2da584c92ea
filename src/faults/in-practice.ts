// This file says where each fault can occur on Linux, according to the source code of its file systems.
import { parentPath } from '../fs/byte-path.ts'
import type { TraceRecord } from './trace.ts'

export const SPACE_ERRNOS = ['ENOSPC', 'EDQUOT']
const OF_STORAGE = ['EIO', ...SPACE_ERRNOS]
const UNSUPPORTED = ['ENOTSUP', 'EOPNOTSUPP']

/** Returns whether any file system could fail this call with this errno. */
export function canFailWith({ op, path, dest = '', context = {} }: TraceRecord, error: string): boolean {
  const { fileType = 'file', isNew, needsNoSpace, isUnlock } = context
  // Linux drops its own record of a lock, whatever the file server answers.
  if (isUnlock) return false
  if (SPACE_ERRNOS.includes(error) && (needsNoSpace || op === 'lock')) return false
  // Only a regular file has anything to flush.
  if (op === 'close') return fileType === 'file'
  // A pipe or socket has a name on the disk, but its bytes never go there.
  if (fileType === 'fifo' || fileType === 'socket') return !(OF_STORAGE.includes(error) && /^(read|write)$/.test(op))
  return !(op === 'rename' && error === 'EXDEV' && isNew && parentPath(path) === parentPath(dest))
}

export function couldHappen(faulted: TraceRecord): boolean {
  return faulted.fault !== 'error' || canFailWith(faulted, faulted.error ?? '')
}

/**
 * Returns whether the fault only denies a feature that a program may do without, because many file systems lack the
 * feature or cannot store its data.
 */
export function deniesOptionalFacility({ op, fault, error = '' }: TraceRecord): boolean {
  return fault === 'error' && (op === 'xattr' || op === 'lock' || (op === 'allocate' && UNSUPPORTED.includes(error)))
}

const FULL = 'a full disk or quota'

const BY_ERRNO: Readonly<Record<string, string>> = {
  ENOSPC: FULL,
  EDQUOT: FULL,
  EFBIG: 'a limit on file size',
  EIO: 'a failing disk or a lost network share',
  ESTALE: 'NFS, after the file was removed on the server',
  EMFILE: 'too many open files',
  ENFILE: 'too many open files',
  EACCES: 'missing permissions',
  EPERM: 'missing permissions',
  EROFS: 'a file system that was remounted read-only',
  EXDEV: 'a move between file systems',
  ENOLCK: 'NFS without its lock service, or too many locks',
  EINTR: 'FUSE or CIFS, if the program has a signal handler',
}

/** Says in a few words where a user of the workload could get this fault. */
export function whereItOccurs({ op, fault, error, context }: TraceRecord): string | undefined {
  if (fault === 'delay') return 'a busy disk or a slow network share'
  if (op === 'close' && error !== 'EINTR') return context?.isReadOnly ? 'FUSE only' : 'NFS, CIFS or FUSE'
  if (op === 'lock' && error === 'EINTR') return 'a signal with a handler, during the wait'
  if (UNSUPPORTED.includes(error ?? '')) return 'a file system without the feature, such as FAT or NFS 3'
  if (op === 'xattr' && error === 'ENOSPC') return `${FULL}, or a file whose attributes fill their block`
  if (fault === 'error' || fault === 'openFiles') return BY_ERRNO[error ?? '']
  return op === 'write' || op === 'allocate' ? FULL : 'FUSE, a network share or a bad block'
}
