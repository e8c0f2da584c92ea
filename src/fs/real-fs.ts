import fs from 'node:fs'
import { decodePath, toNodePath } from './byte-path.ts'
import { callError } from './errno.ts'
import type { AsyncFileSystem, FileSystem, PathOrFd, Stats } from './file-system.ts'
import { LIBC_HOOK, type LibcHook, type LibcOp, libcCalls } from './libc-calls.ts'
import { fromNodeEntries, fromNodeStats, toNodeTime } from './node-stats.ts'
import { tryStat } from './real-path.ts'
import { IS_WINDOWS, toPosixPath } from './system-paths.ts'

// The code under test may patch node:fs, as graceful-fs does. This copy keeps it from seeing iofault's own calls.
const unpatched = { ...fs }
const { readSync, writeSync } = fs

type Callback<Value> = (error: Error | null, value?: Value) => void

// The asynchronous ops use the callback API, because fs.promises has no calls on a bare descriptor.
function call<Value = void>(start: (done: Callback<Value>) => void): Promise<Value> {
  return new Promise((resolve, reject) => start((error, value) => (error ? reject(error) : resolve(value as Value))))
}

function truncatePath(path: string, length: number): void {
  const fd = unpatched.openSync(toNodePath(path), 'r+')
  try {
    unpatched.ftruncateSync(fd, length)
  } finally {
    unpatched.closeSync(fd)
  }
}

function listDirectory(path: string): ReturnType<FileSystem['readdir']> {
  // A buffer for each name costs more than the listing does, and only a name that is not UTF-8 needs one.
  try {
    const asText = unpatched.readdirSync(toNodePath(path), { withFileTypes: true })
    if (!asText.some(({ name }) => name.includes('\ufffd'))) return fromNodeEntries(asText)
  } catch (error) {
    // If a listing has no types, Node calls lstat on each name, which fails for a name that is not UTF-8.
    if ((error as NodeJS.ErrnoException).syscall !== 'lstat') throw error
  }
  return fromNodeEntries(unpatched.readdirSync(toNodePath(path), { encoding: 'buffer', withFileTypes: true }))
}

function statOf(pathOrFd: PathOrFd, follow: boolean, options?: { bigint: true }): fs.Stats {
  const byPath = follow ? unpatched.statSync : unpatched.lstatSync
  const stats =
    typeof pathOrFd === 'number' ? unpatched.fstatSync(pathOrFd, options) : byPath(toNodePath(pathOrFd), options)
  return stats as fs.Stats
}

/** An NTFS file id may not fit in a number. Rounding could give two files the same id, so the low bits are kept. */
function withSafeInode(stats: Stats, pathOrFd: PathOrFd, follow: boolean): Stats {
  if (!IS_WINDOWS || Number.isSafeInteger(stats.ino)) return stats
  return { ...stats, ino: Number(BigInt.asUintN(53, BigInt(statOf(pathOrFd, follow, { bigint: true }).ino))) }
}

function readLink(path: string): string {
  try {
    return toPosixPath(decodePath(unpatched.readlinkSync(toNodePath(path), 'buffer')))
  } catch (error) {
    // On Windows, the error for an entry that is not a symlink depends on the file system.
    throw IS_WINDOWS && tryStat(path)?.isSymbolicLink() === false ? callError('EINVAL', 'readlink', [path]) : error
  }
}

/** Node accepts a position past 2^53 only as a bigint. */
const readPosition = (position: number | null): fs.ReadPosition | null =>
  position !== null && position > Number.MAX_SAFE_INTEGER ? BigInt(position) : position

/** Windows has three kinds of link, so there the op also takes the `type` of `fs.symlink`. Higher layers pass it on. */
export interface WithLinkTypes {
  symlink(path: string, target: string, type?: fs.symlink.Type): void
}

/** Accesses the real disk through the blocking calls of `node:fs`. */
export const realFs: Required<FileSystem> & WithLinkTypes = {
  open: (path, flags, mode) => unpatched.openSync(toNodePath(path), flags, mode),
  read: (fd, into, position) => readSync(fd, into, 0, into.length, readPosition(position)),
  write: (fd, bytes, position) => writeSync(fd, bytes, 0, bytes.length, position),
  close: (fd) => unpatched.closeSync(fd),
  sync: (fd, dataOnly) => (dataOnly ? unpatched.fdatasyncSync(fd) : unpatched.fsyncSync(fd)),
  stat: (pathOrFd, follow) => withSafeInode(fromNodeStats(statOf(pathOrFd, follow)), pathOrFd, follow),
  truncate: (pathOrFd, length) =>
    typeof pathOrFd === 'number' ? unpatched.ftruncateSync(pathOrFd, length) : truncatePath(pathOrFd, length),
  readdir: listDirectory,
  mkdir: (path, mode) => void unpatched.mkdirSync(toNodePath(path), mode),
  rmdir: (path) => unpatched.rmdirSync(toNodePath(path)),
  rename: (path, dest) => unpatched.renameSync(toNodePath(path), toNodePath(dest)),
  unlink: (path) => unpatched.unlinkSync(toNodePath(path)),
  link: (path, dest) => unpatched.linkSync(toNodePath(path), toNodePath(dest)),
  symlink: (path, target, type?: fs.symlink.Type) => unpatched.symlinkSync(toNodePath(target), toNodePath(path), type),
  readlink: readLink,
  chmod: (pathOrFd, mode) =>
    typeof pathOrFd === 'number'
      ? unpatched.fchmodSync(pathOrFd, mode)
      : unpatched.chmodSync(toNodePath(pathOrFd), mode),
  chown(pathOrFd, follow, uid, gid) {
    if (typeof pathOrFd === 'number') unpatched.fchownSync(pathOrFd, uid, gid)
    else (follow ? unpatched.chownSync : unpatched.lchownSync)(toNodePath(pathOrFd), uid, gid)
  },
  utimes(pathOrFd, follow, atimeMs, mtimeMs) {
    const times = [toNodeTime(atimeMs), toNodeTime(mtimeMs)] as const
    if (typeof pathOrFd === 'number') unpatched.futimesSync(pathOrFd, ...times)
    else (follow ? unpatched.utimesSync : unpatched.lutimesSync)(toNodePath(pathOrFd), ...times)
  },
  access: (path, mode) => unpatched.accessSync(toNodePath(path), mode),
  ...libcCalls,
}

function throughLibc<Name extends LibcOp>(op: Name): Required<AsyncFileSystem>[Name] {
  const blocking = libcCalls[op] as (...args: unknown[]) => unknown
  const async = async (...args: unknown[]): Promise<unknown> =>
    (Reflect.get(fs, LIBC_HOOK) as LibcHook | undefined)?.(op, args) ?? blocking(...args)
  return async as Required<AsyncFileSystem>[Name]
}

/**
 * Accesses the real disk through libuv's thread pool. The ops that `node:fs` lacks run on the calling thread, and never
 * wait for a lock.
 */
export const realAsyncFs: Required<AsyncFileSystem> = {
  open: (path, flags, mode) => call((done) => fs.open(toNodePath(path), flags, mode, done)),
  read: (fd, into, position) => call((done) => fs.read(fd, into, 0, into.length, readPosition(position), done)),
  write: (fd, bytes, position) => call((done) => fs.write(fd, bytes, 0, bytes.length, position, done)),
  close: (fd) => call((done) => fs.close(fd, done)),
  sync: (fd, dataOnly) => call((done) => (dataOnly ? fs.fdatasync : fs.fsync)(fd, done)),
  stat: (pathOrFd, follow) =>
    call<fs.Stats>((done) => {
      if (typeof pathOrFd === 'number') fs.fstat(pathOrFd, done)
      else if (follow) fs.stat(toNodePath(pathOrFd), done)
      else fs.lstat(toNodePath(pathOrFd), done)
    }).then((stats) => withSafeInode(fromNodeStats(stats), pathOrFd, follow)),
  truncate: (pathOrFd, length) =>
    call((done) =>
      typeof pathOrFd === 'number'
        ? fs.ftruncate(pathOrFd, length, done)
        : fs.truncate(toNodePath(pathOrFd), length, done),
    ),
  readdir: (path) =>
    call<fs.Dirent<Buffer>[]>((done) =>
      fs.readdir(toNodePath(path), { encoding: 'buffer', withFileTypes: true }, done),
    ).then(fromNodeEntries),
  mkdir: (path, mode) => call((done) => fs.mkdir(toNodePath(path), mode, (error) => done(error))),
  rmdir: (path) => call((done) => fs.rmdir(toNodePath(path), done)),
  rename: (path, dest) => call((done) => fs.rename(toNodePath(path), toNodePath(dest), done)),
  unlink: (path) => call((done) => fs.unlink(toNodePath(path), done)),
  link: (path, dest) => call((done) => fs.link(toNodePath(path), toNodePath(dest), done)),
  symlink: (path, target) => call((done) => fs.symlink(toNodePath(target), toNodePath(path), done)),
  readlink: (path) =>
    call<Buffer>((done) => fs.readlink(toNodePath(path), 'buffer', done))
      .then(decodePath)
      .then(toPosixPath),
  chmod: (pathOrFd, mode) =>
    call((done) =>
      typeof pathOrFd === 'number' ? fs.fchmod(pathOrFd, mode, done) : fs.chmod(toNodePath(pathOrFd), mode, done),
    ),
  chown: (pathOrFd, follow, uid, gid) =>
    call((done) => {
      if (typeof pathOrFd === 'number') fs.fchown(pathOrFd, uid, gid, done)
      else (follow ? fs.chown : fs.lchown)(toNodePath(pathOrFd), uid, gid, done)
    }),
  utimes: (pathOrFd, follow, atimeMs, mtimeMs) =>
    call((done) => {
      const times = [toNodeTime(atimeMs), toNodeTime(mtimeMs)] as const
      if (typeof pathOrFd === 'number') fs.futimes(pathOrFd, ...times, done)
      else (follow ? fs.utimes : fs.lutimes)(toNodePath(pathOrFd), ...times, done)
    }),
  access: (path, mode) => call((done) => fs.access(toNodePath(path), mode, done)),
  lock: throughLibc('lock'),
  allocate: throughLibc('allocate'),
  xattr: throughLibc('xattr'),
}
