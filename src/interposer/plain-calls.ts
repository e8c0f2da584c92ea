import { constants } from 'node:fs'
import type { PathOrFd } from '../fs/file-system.ts'
import type { BindingCall, BindingCalls } from './binding-call.ts'
import {
  bytesOf,
  direntType,
  encodedName,
  pathArgument,
  positionArgument,
  shownPath,
  statsArray,
} from './binding-values.ts'
import { copyFile } from './libuv/copy-file.ts'
import { makeDirectories, makeTemporaryDirectory, resolveLinks } from './libuv/directories.ts'
import { errnoOf, failureOf, Shaped, uvError } from './libuv/uv-error.ts'
import { nodeInternals } from './node-internals.ts'
import { STAT_FORGIVES_ENOTDIR } from './node-versions.ts'
import { fromWorkingDirectory } from './routed-fs.ts'

const isMode = (mode: unknown): boolean =>
  mode == null || (Number.isInteger(mode) && (mode as number) >= 0 && (mode as number) <= 7)

const stat = (follow: boolean): BindingCall => ({
  run({ uv }, path: string, bigint: boolean, _request: unknown, throwIfNoEntry: unknown) {
    try {
      return statsArray(uv.stat(path, follow), bigint)
    } catch (thrown) {
      const isAbsent =
        errnoOf(thrown) === 'ENOENT' || (follow && STAT_FORGIVES_ENOTDIR && errnoOf(thrown) === 'ENOTDIR')
      if (throwIfNoEntry === false && isAbsent) return undefined
      throw thrown
    }
  },
})

const chown = (follow: boolean): BindingCall => ({
  run: ({ uv }, pathOrFd: PathOrFd, uid: number, gid: number) => uv.chown(pathOrFd, follow, uid, gid),
})

const utimes = (syscall: string, follow: boolean): BindingCall => ({
  syscall,
  run: ({ uv }, pathOrFd: PathOrFd, atime: number, mtime: number) =>
    uv.utimes(pathOrFd, follow, atime * 1000, mtime * 1000),
})

const chmod: BindingCall = { run: ({ uv }, pathOrFd: PathOrFd, mode: number) => uv.chmod(pathOrFd, mode) }

/** The binding's functions that are one call to libuv. */
export const PLAIN_CALLS: BindingCalls = {
  open: { run: ({ uv }, path, flags, mode) => uv.open(path, flags, mode) },
  close: { run: ({ uv }, fd) => uv.close(fd) },
  read: {
    run: ({ uv }, fd, buffer, offset, length, position) =>
      uv.read(fd, bytesOf(buffer, offset, length), positionArgument(position)),
  },
  readBuffers: {
    syscall: 'read',
    run({ uv }, fd, views: ArrayBufferView[], position) {
      const whole = Buffer.allocUnsafe(views.reduce((sum, view) => sum + view.byteLength, 0))
      const count = uv.read(fd, whole, positionArgument(position))
      views.reduce((at, view) => at + whole.copy(bytesOf(view), 0, at, count), 0)
      return count
    },
  },
  writeBuffer: {
    syscall: 'write',
    run: ({ uv }, fd, buffer, offset, length, position) =>
      uv.write(fd, bytesOf(buffer, offset, length), positionArgument(position)),
  },
  writeBuffers: {
    syscall: 'write',
    run: ({ uv }, fd, views: ArrayBufferView[], position) =>
      uv.write(fd, Buffer.concat(views.map((view) => bytesOf(view))), positionArgument(position)),
  },
  writeString: {
    syscall: 'write',
    run: ({ uv }, fd, text: string, position, encoding) =>
      uv.write(fd, Buffer.from(text, Buffer.isEncoding(encoding) ? encoding : 'utf8'), positionArgument(position)),
  },
  fsync: { run: ({ uv }, fd) => uv.sync(fd, false) },
  fdatasync: { run: ({ uv }, fd) => uv.sync(fd, true) },
  ftruncate: { run: ({ uv }, fd, length) => uv.truncate(fd, length) },
  stat: stat(true),
  lstat: stat(false),
  fstat: { run: ({ uv }, fd, bigint) => statsArray(uv.stat(fd, true), bigint) },
  statfs: {
    run({ layer, dir }, path, bigint) {
      const { inside, resolved } = layer.locate(fromWorkingDirectory(path), true)
      if (inside && !layer.peek(resolved)) throw uvError('ENOENT', 'statfs')
      return nodeInternals()
        .binding.statfs(inside ? dir : resolved, bigint)
        .slice()
    },
  },
  access: { accepts: (_, mode) => isMode(mode), run: ({ uv }, path, mode) => uv.access(path, mode ?? constants.F_OK) },
  existsSync: { run: ({ uv }, path) => !failureOf(() => uv.access(path, constants.F_OK)) },
  internalModuleStat: {
    run({ uv }, path) {
      try {
        return Number(uv.stat(path, true).type === 'directory')
      } catch (thrown) {
        const code = errnoOf(thrown)
        if (!code) throw thrown
        return uvError(code, 'stat').errno
      }
    },
  },
  readdir: {
    syscall: 'scandir',
    run({ uv }, path, encoding, withTypes) {
      const entries = uv.readdir(path)
      const names = entries.map(({ name }) => encodedName(name, encoding))
      return withTypes ? [names, entries.map(direntType)] : names
    },
  },
  mkdir: {
    run({ uv }, path, mode, recursive) {
      if (!recursive) return uv.mkdir(path, mode)
      const first = makeDirectories(uv, path, mode)
      return first && shownPath(first)
    },
  },
  mkdtemp: {
    run({ uv }, prefix: string, encoding) {
      try {
        return encodedName(makeTemporaryDirectory(uv, prefix), encoding)
      } catch (thrown) {
        const code = errnoOf(thrown)
        throw code ? new Shaped(uvError(code, 'mkdtemp', `${shownPath(prefix)}XXXXXX`)) : thrown
      }
    },
  },
  rmdir: { run: ({ uv }, path) => uv.rmdir(path) },
  unlink: { run: ({ uv }, path) => uv.unlink(path) },
  rename: { pathOrFdArguments: [0, 1], run: ({ uv }, path, dest) => uv.rename(path, dest) },
  link: { pathOrFdArguments: [0, 1], run: ({ uv }, path, dest) => uv.link(path, dest) },
  symlink: {
    pathOrFdArguments: [1],
    run({ uv }, target, path) {
      const failure = failureOf(() => uv.symlink(path, pathArgument(target)))
      if (failure) throw new Shaped(uvError(failure, 'symlink', shownPath(pathArgument(target)), shownPath(path)))
    },
  },
  readlink: { run: ({ uv }, path, encoding) => encodedName(uv.readlink(path), encoding) },
  realpath: { run: ({ uv }, path, encoding) => encodedName(resolveLinks(uv, path), encoding) },
  copyFile: {
    syscall: 'copyfile',
    pathOrFdArguments: [0, 1],
    accepts: (_from, _to, mode) => isMode(mode),
    run: (session, from, to, mode) => copyFile(session, from, to, mode ?? 0),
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
