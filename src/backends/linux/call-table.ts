import type { Call } from '../../faults/disk-model.ts'
import { type Op, READ_ONLY_OPS } from '../../fs/file-system.ts'

/**
 * Gives a Linux system call's op, and the index of each argument that matters. The indexes are the same on every
 * architecture.
 */
export interface CallShape {
  op: Op
  fd?: number
  path?: number
  /** This argument is the directory descriptor that `path` is relative to. */
  at?: number
  dest?: number
  destAt?: number
  /** This argument holds `AT_` flags. */
  atFlags?: number
  /** The call follows a link at the end of `path`, unless its flags say otherwise. */
  follows?: true
  /**
   * This argument holds `O_` flags. With `how` they are in an `open_how` structure, and with `creat` they are implied.
   */
  openFlags?: number | 'how' | 'creat'
  /** This argument is a count of bytes or, with `vector`, a count of the iovecs at argument 1. */
  length?: number
  vector?: true
  position?: number
  renameFlags?: number
  /** This argument holds `RWF_` flags. */
  writeFlags?: number
  /** This argument is an address in a mapping of the file. Such a call has no `fd` or `path`. */
  address?: number
  action?: Call['action']
}

const onPath = { path: 0, follows: true } as const
const onPathAt = { at: 0, path: 1, follows: true } as const
const twoPathsAt = { at: 0, path: 1, destAt: 2, dest: 3 }
const plain = { fd: 0, length: 2 }
const vectored = { ...plain, vector: true } as const

const XATTR_CALLS = (['get', 'set', 'list', 'remove'] as const).flatMap((action): [string, CallShape][] => [
  [`${action}xattr`, { op: 'xattr', action, ...onPath }],
  [`l${action}xattr`, { op: 'xattr', action, path: 0 }],
  [`f${action}xattr`, { op: 'xattr', action, fd: 0 }],
  [`${action}xattrat`, { op: 'xattr', action, ...onPathAt, atFlags: 2 }],
])

/** These system calls are ops. An `fcntl` that sets a lock is also an op, though it has no row here. */
export const FILE_CALLS: Readonly<Record<string, CallShape>> = {
  open: { op: 'open', path: 0, openFlags: 1 },
  openat: { op: 'open', at: 0, path: 1, openFlags: 2 },
  openat2: { op: 'open', at: 0, path: 1, openFlags: 'how' },
  creat: { op: 'open', path: 0, openFlags: 'creat' },
  read: { op: 'read', ...plain },
  pread64: { op: 'read', ...plain, position: 3 },
  readv: { op: 'read', ...vectored },
  preadv: { op: 'read', ...vectored, position: 3 },
  preadv2: { op: 'read', ...vectored, position: 3 },
  write: { op: 'write', ...plain },
  pwrite64: { op: 'write', ...plain, position: 3 },
  writev: { op: 'write', ...vectored },
  pwritev: { op: 'write', ...vectored, position: 3 },
  pwritev2: { op: 'write', ...vectored, position: 3, writeFlags: 5 },
  close: { op: 'close', fd: 0 },
  fsync: { op: 'sync', fd: 0 },
  fdatasync: { op: 'sync', fd: 0 },
  syncfs: { op: 'sync', fd: 0 },
  sync_file_range: { op: 'sync', fd: 0 },
  msync: { op: 'sync', address: 0 },
  stat: { op: 'stat', ...onPath },
  lstat: { op: 'stat', path: 0 },
  fstat: { op: 'stat', fd: 0 },
  newfstatat: { op: 'stat', ...onPathAt, atFlags: 3 },
  statx: { op: 'stat', ...onPathAt, atFlags: 2 },
  truncate: { op: 'truncate', ...onPath, length: 1 },
  ftruncate: { op: 'truncate', fd: 0, length: 1 },
  getdents: { op: 'readdir', fd: 0 },
  getdents64: { op: 'readdir', fd: 0 },
  mkdir: { op: 'mkdir', path: 0 },
  mkdirat: { op: 'mkdir', at: 0, path: 1 },
  rmdir: { op: 'rmdir', path: 0 },
  rename: { op: 'rename', path: 0, dest: 1 },
  renameat: { op: 'rename', ...twoPathsAt },
  renameat2: { op: 'rename', ...twoPathsAt, renameFlags: 4 },
  unlink: { op: 'unlink', path: 0 },
  unlinkat: { op: 'unlink', at: 0, path: 1, atFlags: 2 },
  link: { op: 'link', path: 0, dest: 1 },
  linkat: { op: 'link', ...twoPathsAt, atFlags: 4 },
  symlink: { op: 'symlink', path: 1 },
  symlinkat: { op: 'symlink', at: 1, path: 2 },
  readlink: { op: 'readlink', path: 0 },
  readlinkat: { op: 'readlink', at: 0, path: 1 },
  chmod: { op: 'chmod', ...onPath },
  fchmod: { op: 'chmod', fd: 0 },
  fchmodat: { op: 'chmod', ...onPathAt },
  fchmodat2: { op: 'chmod', ...onPathAt, atFlags: 3 },
  chown: { op: 'chown', ...onPath },
  lchown: { op: 'chown', path: 0 },
  fchown: { op: 'chown', fd: 0 },
  fchownat: { op: 'chown', ...onPathAt, atFlags: 4 },
  utime: { op: 'utimes', ...onPath },
  utimes: { op: 'utimes', ...onPath },
  futimesat: { op: 'utimes', ...onPathAt },
  utimensat: { op: 'utimes', ...onPathAt, atFlags: 3 },
  access: { op: 'access', ...onPath },
  faccessat: { op: 'access', ...onPathAt },
  faccessat2: { op: 'access', ...onPathAt, atFlags: 3 },
  flock: { op: 'lock', fd: 0 },
  fallocate: { op: 'allocate', fd: 0 },
  ...Object.fromEntries(XATTR_CALLS),
}

const callsOf = (ops: readonly Op[]): string[] =>
  Object.entries(FILE_CALLS).flatMap(([name, { op }]) => (ops.includes(op) ? name : []))

/**
 * These calls would do I/O that a tracer cannot see, so they are refused. `error` is an errno that makes programs fall
 * back to ordinary calls, and `fds` are the indexes of the descriptor arguments.
 */
export const REFUSED_CALLS: Readonly<Record<string, { error: string; fds: number[] }>> = {
  copy_file_range: { error: 'ENOSYS', fds: [0, 2] },
  // This uses EINVAL because ENOSYS from `sendfile` would break Node.
  sendfile: { error: 'EINVAL', fds: [0, 1] },
  splice: { error: 'EINVAL', fds: [0, 2] },
  io_setup: { error: 'ENOSYS', fds: [] },
  io_uring_setup: { error: 'ENOSYS', fds: [] },
}

/** The `ioctl` requests FICLONE and FICLONERANGE share one file's blocks with another. */
export const CLONE_IOCTLS: readonly number[] = [0x40049409, 0x4020940d]

/** These calls are never counted or faulted, but they are tracked because they change what later calls mean. */
export const UNCOUNTED_CALLS: readonly string[] = [
  ...['dup', 'dup2', 'dup3', 'fcntl', 'close_range', 'unshare', 'lseek'],
  ...['sync', 'statfs', 'fstatfs', 'mmap', 'ioctl', 'prctl'],
]

/**
 * These calls reach files in ways that bypass the faults, so the report gets a note. A call with a `path` is noted only
 * if the path is in the sandbox. A call with a `message` is noted only if the message carries a sandbox descriptor.
 */
export const UNSEEN_CALLS: Readonly<Record<string, { path?: number; at?: number; message?: number }>> = {
  mknod: { path: 0 },
  mknodat: { at: 0, path: 1 },
  file_setattr: { at: 0, path: 1 },
  swapon: { path: 0 },
  acct: { path: 0 },
  sendmsg: { message: 1 },
  sendmmsg: { message: 1 },
  open_by_handle_at: {},
  pidfd_getfd: {},
  fanotify_init: {},
  chroot: {},
  pivot_root: {},
  mount: {},
  move_mount: {},
  open_tree: { at: 0, path: 1 },
  open_tree_attr: { at: 0, path: 1 },
}

/** After any of these calls, a cached path may resolve differently. */
export const MOVING_CALLS: ReadonlySet<string> = new Set([
  ...callsOf(['rename', 'unlink', 'rmdir']),
  ...['chdir', 'fchdir', 'chroot', 'pivot_root', 'setns', 'mount', 'move_mount'],
])

export const WATCHED_CALLS: readonly string[] = [
  ...Object.keys(FILE_CALLS),
  ...Object.keys(REFUSED_CALLS),
  ...Object.keys(UNSEEN_CALLS),
  ...UNCOUNTED_CALLS,
]

/**
 * These calls change no file's content or name, and no descriptor's target. Reads are included, since the `open` before
 * them is still seen.
 */
export const READ_ONLY_CALLS: readonly string[] = [...callsOf(READ_ONLY_OPS), ...['lseek', 'statfs', 'fstatfs']]

export const LOOKUP_OPS: readonly Op[] = ['stat', 'access', 'readlink']

/** These calls only query a path, and no later call depends on them. */
export const LOOKUP_CALLS: readonly string[] = callsOf(LOOKUP_OPS).filter((name) => FILE_CALLS[name]?.fd === undefined)

export const AT_FDCWD = -100
export const AT_SYMLINK_NOFOLLOW = 0x100
export const AT_REMOVEDIR = 0x200
export const AT_SYMLINK_FOLLOW = 0x400
export const AT_EMPTY_PATH = 0x1000
export const CLONE_FILES = 0x400
export const CLONE_THREAD = 0x10000
export const PR_SET_DUMPABLE = 4
export const RENAME_EXCHANGE = 2
export const RESOLVE_IN_ROOT = 0x10
