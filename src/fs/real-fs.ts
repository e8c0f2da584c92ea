import nodeFs from 'node:fs'
import { decodePath, toNodePath } from './byte-path.ts'
import type { FileSystem } from './file-system.ts'
import { fromNodeEntries, fromNodeStats, toNodeTime } from './node-stats.ts'

// A copy, because the code under test may patch node:fs (graceful-fs does) and must not see our own calls.
const fs = { ...nodeFs }

function truncatePath(path: string, length: number): void {
  const fd = fs.openSync(toNodePath(path), 'r+')
  try {
    fs.ftruncateSync(fd, length)
  } finally {
    fs.closeSync(fd)
  }
}

/** The real disk, through the blocking calls of `node:fs`. */
export const realFs: FileSystem = {
  open: (path, flags, mode) => fs.openSync(toNodePath(path), flags, mode),
  read: (fd, into, position) => fs.readSync(fd, into, 0, into.length, position),
  write: (fd, bytes, position) => fs.writeSync(fd, bytes, 0, bytes.length, position),
  close: (fd) => fs.closeSync(fd),
  sync: (fd, dataOnly) => (dataOnly ? fs.fdatasyncSync(fd) : fs.fsyncSync(fd)),
  stat(pathOrFd, follow) {
    if (typeof pathOrFd === 'number') return fromNodeStats(fs.fstatSync(pathOrFd))
    return fromNodeStats(follow ? fs.statSync(toNodePath(pathOrFd)) : fs.lstatSync(toNodePath(pathOrFd)))
  },
  truncate: (pathOrFd, length) =>
    typeof pathOrFd === 'number' ? fs.ftruncateSync(pathOrFd, length) : truncatePath(pathOrFd, length),
  readdir: (path) => fromNodeEntries(fs.readdirSync(toNodePath(path), { encoding: 'buffer', withFileTypes: true })),
  mkdir: (path, mode) => void fs.mkdirSync(toNodePath(path), mode),
  rmdir: (path) => fs.rmdirSync(toNodePath(path)),
  rename: (path, dest) => fs.renameSync(toNodePath(path), toNodePath(dest)),
  unlink: (path) => fs.unlinkSync(toNodePath(path)),
  link: (path, dest) => fs.linkSync(toNodePath(path), toNodePath(dest)),
  symlink: (path, target) => fs.symlinkSync(toNodePath(target), toNodePath(path)),
  readlink: (path) => decodePath(fs.readlinkSync(toNodePath(path), 'buffer')),
  chmod: (pathOrFd, mode) =>
    typeof pathOrFd === 'number' ? fs.fchmodSync(pathOrFd, mode) : fs.chmodSync(toNodePath(pathOrFd), mode),
  chown(pathOrFd, follow, uid, gid) {
    if (typeof pathOrFd === 'number') fs.fchownSync(pathOrFd, uid, gid)
    else (follow ? fs.chownSync : fs.lchownSync)(toNodePath(pathOrFd), uid, gid)
  },
  utimes(pathOrFd, follow, atimeMs, mtimeMs) {
    const times = [toNodeTime(atimeMs), toNodeTime(mtimeMs)] as const
    if (typeof pathOrFd === 'number') fs.futimesSync(pathOrFd, ...times)
    else (follow ? fs.utimesSync : fs.lutimesSync)(toNodePath(pathOrFd), ...times)
  },
  access: (path, mode) => fs.accessSync(toNodePath(path), mode),
}
