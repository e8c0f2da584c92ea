import { constants } from 'node:fs'
import type { Op } from './file-system.ts'

export interface OpInfo {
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
}

const EXCLUSIVE = constants.O_CREAT | constants.O_EXCL
const always = (): boolean => true
const whenAsked = (args: readonly unknown[]): boolean => args[1] === true
const EIO = ['EIO']

export function openFollows(flags: number): boolean {
  return (flags & constants.O_NOFOLLOW) === 0 && (flags & EXCLUSIVE) !== EXCLUSIVE
}

export const OPS: Readonly<Record<Op, OpInfo>> = {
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
  sync: { syscalls: ['fsync', 'fdatasync'], nodeName: { descriptor: 'fsync' }, sweepErrors: EIO },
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
}

export const OP_NAMES = Object.keys(OPS) as Op[]

/** Builds an object with one function for each op: a `FileSystem` or an `AsyncFileSystem`. */
export function forEachOp<Calls extends Record<Op, unknown>>(make: (op: Op) => (...args: unknown[]) => unknown): Calls {
  return Object.fromEntries(OP_NAMES.map((op) => [op, make(op)])) as Calls
}

export function invoke(calls: Record<Op, unknown>, op: Op, args: readonly unknown[]): unknown {
  return Reflect.apply(calls[op] as () => unknown, calls, args)
}
