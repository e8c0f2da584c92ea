// Each op is described here and nowhere else: its signature in `FileSystem`, and all other facts in `OPS`.
import { constants } from 'node:fs'

export type EntryType = 'file' | 'directory' | 'symlink' | 'fifo' | 'socket' | 'block-device' | 'character-device'

export interface Stats {
  type: EntryType
  /** Permission bits only, without the type. */
  mode: number
  size: number
  /** The space that it takes, in units of 512 bytes. A hole takes none. */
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

/** A path, or an open descriptor. */
export type PathOrFd = string | number

export type LockKind = 'exclusive' | 'shared' | 'unlock'

/** `punch` frees a range, which then reads as zeros. `reserve` takes its space, and `extend` also lengthens the file. */
export type AllocateMode = 'extend' | 'reserve' | 'punch'

export type XattrRequest =
  { action: 'list' } | { action: 'get' | 'remove'; name: string } | { action: 'set'; name: string; value: Uint8Array }

/**
 * One method for each op, each behaving as one Linux system call: nothing loops or retries, and a failure is thrown
 * as an error with a `code`.
 *
 * A path is a string that may hold any bytes: one that is not valid UTF-8 is the lone surrogate U+DC00 plus that byte.
 * `follow` says whether a symbolic link at the end of a path is followed, and means nothing for a descriptor.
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
  /** Sorted by the bytes of their names, without `.` and `..`. */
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
  /** An id of -1 stays as it is. */
  chown(pathOrFd: PathOrFd, follow: boolean, uid: number, gid: number): void
  utimes(pathOrFd: PathOrFd, follow: boolean, atimeMs: number, mtimeMs: number): void
  /** `mode` is `F_OK`, or a union of `R_OK`, `W_OK` and `X_OK`. */
  access(path: string, mode: number): void
  /** As `flock` with `LOCK_NB`: it never waits, and is EAGAIN while another open file's lock is in the way. */
  lock?(fd: number, kind: LockKind): void
  allocate?(fd: number, mode: AllocateMode, offset: number, length: number): void
  /** Extended attributes. `list` gives the names, sorted, and `get` the value. */
  xattr?(pathOrFd: PathOrFd, follow: boolean, request: XattrRequest): string[] | Uint8Array | undefined
}

export type Op = keyof FileSystem

/** These change no file's content or name. */
export const OPS_THAT_LOOK: readonly Op[] = ['read', 'stat', 'readdir', 'readlink', 'access']

/** The same calls, completing later. */
export type AsyncFileSystem = {
  [Name in keyof FileSystem]: (
    ...args: Parameters<Required<FileSystem>[Name]>
  ) => Promise<ReturnType<Required<FileSystem>[Name]>>
}

interface OpInfo {
  /** The system calls of this family. A rule may name any of them for the op. */
  syscalls: readonly string[]
  /** Whether a link at the end of the first argument is followed, given the arguments of the call. */
  follows?: (args: readonly unknown[]) => boolean
  /** The second argument is a path too. */
  hasDest?: true
  /** It moves bytes, so it can be cut short. */
  transfers?: true
  /** What Node calls it in an error, where that is not the op's name. */
  nodeName?: { path?: string; link?: string; descriptor?: string }
  /** The errnos that a sweep tries by default. */
  sweepErrors: readonly string[]
  /** Its method is optional, as that of any op must be which is added after users have implemented `FileSystem`. */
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
