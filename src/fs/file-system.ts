// Only this file describes the ops. `FileSystem` has their signatures, and `OPS` has all their other properties.
import { constants } from 'node:fs'

export type EntryType = 'file' | 'directory' | 'symlink' | 'fifo' | 'socket' | 'block-device' | 'character-device'

export interface Stats {
  type: EntryType
  /** The mode has only the permission bits, and not the file type. */
  mode: number
  size: number
  /** The entry takes this many 512-byte blocks. A hole takes none. */
  blocks?: number
  dev: number
  ino: number
  nlink: number
  uid: number
  gid: number
  atimeMs: number
  mtimeMs: number
  ctimeMs: number
  birthtimeMs: number
}

export interface DirectoryEntry {
  name: string
  type: EntryType
}

export type PathOrFd = string | number

export type LockKind = 'exclusive' | 'shared' | 'unlock'

/**
 * `punch` frees a range, which then reads as zeros. `reserve` allocates space for a range. `extend` does the same, and
 * also lengthens the file.
 */
export type AllocateMode = 'extend' | 'reserve' | 'punch'

export type XattrRequest =
  { action: 'list' } | { action: 'get' | 'remove'; name: string } | { action: 'set'; name: string; value: Uint8Array }

/**
 * A file system has one method for each op. Each method behaves like one Linux system call: it never loops or retries,
 * and it throws a failure as an error with a `code`.
 *
 * A path is a string that can hold any bytes. A byte that is not valid UTF-8 is written as the lone surrogate U+DC00
 * plus that byte. `follow` says whether to follow a symlink at the end of a path, and is ignored for a descriptor.
 */
export interface FileSystem {
  /** `flags` are the `O_` values of `fs.constants`. */
  open(path: string, flags: number, mode: number): number
  /** A `position` of null uses the descriptor's own offset and advances it. */
  read(fd: number, into: Uint8Array, position: number | null): number
  write(fd: number, bytes: Uint8Array, position: number | null): number
  close(fd: number): void
  sync(fd: number, dataOnly: boolean): void
  stat(pathOrFd: PathOrFd, follow: boolean): Stats
  truncate(pathOrFd: PathOrFd, length: number): void
  /** Returns the entries sorted by the bytes of their names, without `.` and `..`. */
  readdir(path: string): DirectoryEntry[]
  mkdir(path: string, mode: number): void
  rmdir(path: string): void
  rename(path: string, dest: string): void
  unlink(path: string): void
  link(path: string, dest: string): void
  /** Makes `path` a link to `target`. */
  symlink(path: string, target: string): void
  readlink(path: string): string
  chmod(pathOrFd: PathOrFd, mode: number): void
  /** An id of -1 leaves that id unchanged. */
  chown(pathOrFd: PathOrFd, follow: boolean, uid: number, gid: number): void
  utimes(pathOrFd: PathOrFd, follow: boolean, atimeMs: number, mtimeMs: number): void
  /** `mode` is `F_OK`, or a union of `R_OK`, `W_OK` and `X_OK`. */
  access(path: string, mode: number): void
  /** Works like `flock` with `LOCK_NB`. It never waits, and fails with EAGAIN if another open file's lock conflicts. */
  lock?(fd: number, kind: LockKind): void
  allocate?(fd: number, mode: AllocateMode, offset: number, length: number): void
  /** Accesses extended attributes. `list` returns the sorted names, and `get` returns the value. */
  xattr?(pathOrFd: PathOrFd, follow: boolean, request: XattrRequest): string[] | Uint8Array | undefined
}

export type Op = keyof FileSystem

/** These ops change neither the content nor the name of any file. */
export const READ_ONLY_OPS: readonly Op[] = ['read', 'stat', 'readdir', 'readlink', 'access']

/** Provides the same methods as `FileSystem`, but each returns a promise. */
export type AsyncFileSystem = {
  [Name in keyof FileSystem]: (
    ...args: Parameters<Required<FileSystem>[Name]>
  ) => Promise<ReturnType<Required<FileSystem>[Name]>>
}

interface OpInfo {
  /** These system calls belong to the op. A rule may use any of their names for it. */
  syscalls: readonly string[]
  /** Returns whether a call with these arguments follows a symlink at the end of its first path. */
  follows?: (args: readonly unknown[]) => boolean
  /** The second argument is a path too. */
  hasDest?: true
  /** The op moves bytes, so it can be shortened. */
  transfers?: true
  /** Node's errors use these names, where they differ from the op's name. */
  nodeName?: { path?: string; link?: string; descriptor?: string }
  /** A sweep tries these errnos by default. */
  sweepErrors: readonly string[]
  /** The op's method is optional. Every new op must be optional, because users already implement `FileSystem`. */
  optional?: true
}

type OpTable = { readonly [Name in Op]: undefined extends FileSystem[Name] ? OpInfo & { optional: true } : OpInfo }

const EXCLUSIVE = constants.O_CREAT | constants.O_EXCL
const always = (): boolean => true
const whenAsked = (args: readonly unknown[]): boolean => args[1] === true
const EIO = ['EIO']

export function openFollows(flags: number): boolean {
  return (flags & constants.O_NOFOLLOW) === 0 && (flags & EXCLUSIVE) !== EXCLUSIVE
}

export const OPS: OpTable = {
  open: {
    syscalls: ['open', 'openat', 'openat2', 'creat'],
    follows: (args) => openFollows(args[1] as number),
    sweepErrors: ['EMFILE', 'EACCES', 'ENOSPC'],
  },
  read: {
    syscalls: ['read', 'pread', 'pread64', 'readv', 'preadv', 'preadv2'],
    transfers: true,
    sweepErrors: ['EIO', 'EINTR'],
  },
  write: {
    syscalls: ['write', 'pwrite', 'pwrite64', 'writev', 'pwritev', 'pwritev2'],
    transfers: true,
    sweepErrors: ['EIO', 'ENOSPC', 'EINTR'],
  },
  close: { syscalls: ['close'], sweepErrors: EIO },
  sync: {
    syscalls: ['fsync', 'fdatasync', 'syncfs', 'msync', 'sync_file_range'],
    nodeName: { descriptor: 'fsync' },
    sweepErrors: EIO,
  },
  stat: {
    syscalls: ['stat', 'lstat', 'fstat', 'fstatat', 'newfstatat', 'statx'],
    follows: whenAsked,
    nodeName: { link: 'lstat', descriptor: 'fstat' },
    sweepErrors: EIO,
  },
  truncate: {
    syscalls: ['truncate', 'ftruncate'],
    follows: always,
    nodeName: { descriptor: 'ftruncate' },
    sweepErrors: EIO,
  },
  readdir: {
    syscalls: ['getdents', 'getdents64', 'scandir', 'opendir'],
    follows: always,
    nodeName: { path: 'scandir' },
    sweepErrors: EIO,
  },
  mkdir: { syscalls: ['mkdir', 'mkdirat'], sweepErrors: EIO },
  rmdir: { syscalls: ['rmdir'], sweepErrors: EIO },
  rename: { syscalls: ['rename', 'renameat', 'renameat2'], hasDest: true, sweepErrors: ['EIO', 'EXDEV'] },
  unlink: { syscalls: ['unlink', 'unlinkat'], sweepErrors: EIO },
  link: { syscalls: ['link', 'linkat'], hasDest: true, sweepErrors: EIO },
  symlink: { syscalls: ['symlink', 'symlinkat'], sweepErrors: EIO },
  readlink: { syscalls: ['readlink', 'readlinkat'], sweepErrors: EIO },
  chmod: {
    syscalls: ['chmod', 'fchmod', 'fchmodat', 'fchmodat2'],
    follows: always,
    nodeName: { descriptor: 'fchmod' },
    sweepErrors: EIO,
  },
  chown: {
    syscalls: ['chown', 'lchown', 'fchown', 'fchownat'],
    follows: whenAsked,
    nodeName: { link: 'lchown', descriptor: 'fchown' },
    sweepErrors: EIO,
  },
  utimes: {
    syscalls: ['utime', 'utimes', 'lutimes', 'futimes', 'futimens', 'futimesat', 'utimensat'],
    follows: whenAsked,
    nodeName: { path: 'utime', link: 'lutime', descriptor: 'futime' },
    sweepErrors: EIO,
  },
  access: { syscalls: ['access', 'faccessat', 'faccessat2'], follows: always, sweepErrors: EIO },
  lock: {
    syscalls: ['flock', 'fcntl', 'lockf'],
    nodeName: { descriptor: 'flock' },
    sweepErrors: ['ENOLCK'],
    optional: true,
  },
  allocate: {
    syscalls: ['fallocate', 'posix_fallocate'],
    nodeName: { descriptor: 'fallocate' },
    sweepErrors: ['EIO', 'ENOSPC', 'ENOTSUP'],
    optional: true,
  },
  xattr: {
    syscalls: ['get', 'set', 'list', 'remove'].flatMap((verb) => [
      `${verb}xattr`,
      `l${verb}xattr`,
      `f${verb}xattr`,
      `${verb}xattrat`,
    ]),
    follows: whenAsked,
    sweepErrors: ['ENOSPC', 'ENOTSUP'],
    optional: true,
  },
}

export const OP_NAMES = Object.keys(OPS) as Op[]
