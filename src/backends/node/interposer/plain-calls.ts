import { constants } from 'node:fs'
import { toNamespacedPath } from 'node:path'
import { contextOf } from '../../../faults/trace.ts'
import type { PathOrFd } from '../../../fs/file-system.ts'
import { IGNORES_CASE } from '../../../fs/letter-case.ts'
import { toPosixPath, toSystemPath } from '../../../fs/system-paths.ts'
import {
  bytesOf,
  direntType,
  encodedName,
  positionArgument,
  readPosition,
  shownPath,
  statsArray,
  textArgument,
} from './binding-values.ts'
import type { BindingCall, BindingCalls } from './dispatch.ts'
import { fileHandle } from './handles.ts'
import { copyFile } from './libuv/copy-file.ts'
import { createWithUniqueName, makeDirectories, resolveLinks } from './libuv/directories.ts'
import { IOV_MAX } from './libuv/libuv.ts'
import { asStep, catchErrno, errnoOf, FinalError, uvError } from './libuv/uv-error.ts'
import { MKDIR_GIVES_NAMESPACED_PATH, STAT_IGNORES_ENOTDIR } from './node-versions.ts'
import { STATFS } from './statfs.ts'

/** libuv's symlink flags are the index into this list. */
const LINK_TYPES = ['file', 'dir', 'junction'] as const

const isMode = (mode: unknown): boolean =>
  mode == null || (Number.isInteger(mode) && (mode as number) >= 0 && (mode as number) <= 7)

const stat = (follow: boolean): BindingCall => ({
  carryOut({ uv }, path: string, bigint: boolean, _request: unknown, throwIfNoEntry: unknown) {
    try {
      return statsArray(uv.stat(path, follow), bigint)
    } catch (thrown) {
      const isAbsent = errnoOf(thrown) === 'ENOENT' || (follow && STAT_IGNORES_ENOTDIR && errnoOf(thrown) === 'ENOTDIR')
      if (throwIfNoEntry === false && isAbsent) return undefined
      throw thrown
    }
  },
})

const chown = (follow: boolean): BindingCall => ({
  carryOut: ({ uv }, pathOrFd: PathOrFd, uid: number, gid: number) => uv.chown(pathOrFd, follow, uid, gid),
})

const utimes = (syscall: string, follow: boolean): BindingCall => ({
  syscall,
  carryOut: ({ uv }, pathOrFd: PathOrFd, atime: number, mtime: number) =>
    uv.utimes(pathOrFd, follow, atime * 1000, mtime * 1000),
})

const chmod: BindingCall = { carryOut: ({ uv }, pathOrFd: PathOrFd, mode: number) => uv.chmod(pathOrFd, mode) }

/** `create` gets the call's arguments, with a random name in place of the prefix. */
const temporary = (syscall: string, create: BindingCall['carryOut']): BindingCall => ({
  takesPrefix: true,
  carryOut: (run, prefix: string, ...rest) =>
    asStep(syscall, `${shownPath(prefix)}XXXXXX`, () =>
      createWithUniqueName(prefix, run.once, (path) => create(run, path, ...rest)),
    ),
})

/** Each of these binding functions corresponds to one call to libuv. */
export const PLAIN_CALLS: BindingCalls = {
  open: { carryOut: ({ uv }, path, flags, mode) => uv.open(path, flags, mode) },
  close: { carryOut: ({ uv }, fd) => uv.close(fd) },
  read: {
    carryOut: ({ uv }, fd, buffer, offset, length, position) =>
      uv.read(fd, bytesOf(buffer, offset, length), readPosition(position, length)),
  },
  readBuffers: {
    syscall: 'read',
    carryOut({ uv }, fd, all: ArrayBufferView[], position) {
      const views = all.slice(0, IOV_MAX)
      const whole = Buffer.allocUnsafe(views.reduce((sum, view) => sum + view.byteLength, 0))
      const count = uv.read(fd, whole, positionArgument(position))
      views.reduce((at, view) => at + whole.copy(bytesOf(view), 0, at, count), 0)
      return count
    },
  },
  writeBuffer: {
    syscall: 'write',
    carryOut: ({ uv }, fd, buffer, offset, length, position) =>
      uv.write(fd, bytesOf(buffer, offset, length), positionArgument(position)),
  },
  writeBuffers: {
    syscall: 'write',
    carryOut: ({ uv }, fd, views: ArrayBufferView[], position) =>
      uv.writeVectored(
        fd,
        views.map((view) => bytesOf(view)),
        positionArgument(position),
      ),
  },
  writeString: {
    syscall: 'write',
    carryOut: ({ uv }, fd, text: string, position, encoding) =>
      uv.write(fd, Buffer.from(text, Buffer.isEncoding(encoding) ? encoding : 'utf8'), positionArgument(position)),
  },
  fsync: { carryOut: ({ uv }, fd) => uv.sync(fd, false) },
  fdatasync: { carryOut: ({ uv }, fd) => uv.sync(fd, true) },
  ftruncate: { carryOut: ({ uv }, fd, length) => uv.truncate(fd, length) },
  stat: stat(true),
  lstat: stat(false),
  fstat: { carryOut: ({ uv }, fd, bigint) => statsArray(uv.stat(fd, true), bigint) },
  statfs: STATFS,
  access: {
    accepts: (_, mode) => isMode(mode),
    carryOut: ({ uv }, path, mode) => uv.access(path, mode ?? constants.F_OK),
  },
  existsSync: { carryOut: ({ uv }, path) => !catchErrno(() => uv.access(path, constants.F_OK)) },
  internalModuleStat: {
    carryOut(run, path) {
      try {
        return Number(run.uv.stat(path, true).type === 'directory')
      } catch (thrown) {
        const code = errnoOf(thrown)
        if (!code) throw thrown
        // The loader and a recursive `readdir` treat any failure as a missing entry.
        if (run.lastInjected) contextOf(run.lastInjected).reportedAs = 'ENOENT'
        return uvError(code, 'stat').errno
      }
    },
  },
  readdir: {
    syscall: 'scandir',
    carryOut({ uv }, path, encoding, withTypes) {
      const entries = uv.readdir(path)
      const names = entries.map(({ name }) => encodedName(name, encoding))
      return withTypes ? [names, entries.map(direntType)] : names
    },
  },
  mkdir: {
    carryOut({ uv }, path, mode, recursive, request) {
      if (!recursive) return uv.mkdir(path, mode)
      const first = makeDirectories(uv, path, mode, request !== undefined)
      return first && (MKDIR_GIVES_NAMESPACED_PATH ? toNamespacedPath(shownPath(first)) : shownPath(first))
    },
  },
  mkdtemp: temporary('mkdtemp', ({ uv }, path, encoding) => {
    uv.mkdir(path, 0o700)
    return encodedName(path, encoding)
  }),
  mkstemp: temporary('mkstemp', (run, path, encoding, request) => {
    const fd = run.uv.open(path, constants.O_RDWR | constants.O_CREAT | constants.O_EXCL, 0o600)
    return [encodedName(path, encoding), typeof request === 'symbol' ? fileHandle(run, fd) : fd]
  }),
  rmdir: { carryOut: ({ uv }, path) => uv.rmdir(path) },
  unlink: { carryOut: ({ uv }, path) => uv.unlink(path) },
  rename: { pathOrFdArguments: [0, 1], carryOut: ({ uv }, path, dest) => uv.rename(path, dest) },
  link: { pathOrFdArguments: [0, 1], carryOut: ({ uv }, path, dest) => uv.link(path, dest) },
  symlink: {
    pathOrFdArguments: [1],
    carryOut({ uv }, given, path, flags) {
      const target = toPosixPath(textArgument(given))
      const failure = catchErrno(() => uv.symlink(path, target, LINK_TYPES[flags]))
      if (failure) throw new FinalError(uvError(failure, 'symlink', shownPath(target), shownPath(path)))
    },
  },
  readlink: { carryOut: ({ uv }, path, encoding) => encodedName(toSystemPath(uv.readlink(path)), encoding) },
  realpath: {
    carryOut({ uv, paths, layer }, given, encoding) {
      // The result must have each name in the letter case that it has on the disk.
      const path = IGNORES_CASE ? layer.locate(paths.absolute(given), false).fullPath : given
      const resolved = resolveLinks(uv, path, () => paths.absolute('.'))
      return encodedName(toSystemPath(resolved), encoding)
    },
  },
  copyFile: {
    syscall: 'copyfile',
    pathOrFdArguments: [0, 1],
    accepts: (_from, _to, mode) => isMode(mode),
    carryOut: (run, from, to, mode) => copyFile(run, from, to, mode ?? 0),
  },
  chmod,
  fchmod: chmod,
  chown: chown(true),
  fchown: chown(true),
  lchown: chown(false),
  utimes: utimes('utime', true),
  futimes: utimes('futime', true),
  lutimes: utimes('lutime', false),
}
