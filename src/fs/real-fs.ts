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
  stat(subject, follow) {
    if (typeof subject === 'number') return fromNodeStats(fs.fstatSync(subject))
    return fromNodeStats(follow ? fs.statSync(toNodePath(subject)) : fs.lstatSync(toNodePath(subject)))
  },
  truncate: (subject, length) =>
    typeof subject === 'number' ? fs.ftruncateSync(subject, length) : truncatePath(subject, length),
  readdir: (path) => fromNodeEntries(fs.readdirSync(toNodePath(path), { encoding: 'buffer', withFileTypes: true })),
  mkdir: (path, mode) => void fs.mkdirSync(toNodePath(path), mode),
  rmdir: (path) => fs.rmdirSync(toNodePath(path)),
  rename: (path, dest) => fs.renameSync(toNodePath(path), toNodePath(dest)),
  unlink: (path) => fs.unlinkSync(toNodePath(path)),
  link: (path, dest) => fs.linkSync(toNodePath(path), toNodePath(dest)),
  symlink: (path, target) => fs.symlinkSync(toNodePath(target), toNodePath(path)),
  readlink: (path) => decodePath(fs.readlinkSync(toNodePath(path), 'buffer')),
  chmod: (subject, mode) =>
    typeof subject === 'number' ? fs.fchmodSync(subject, mode) : fs.chmodSync(toNodePath(subject), mode),
  chown(subject, follow, uid, gid) {
    if (typeof subject === 'number') fs.fchownSync(subject, uid, gid)
    else (follow ? fs.chownSync : fs.lchownSync)(toNodePath(subject), uid, gid)
  },
  utimes(subject, follow, atimeMs, mtimeMs) {
    const times = [toNodeTime(atimeMs), toNodeTime(mtimeMs)] as const
    if (typeof subject === 'number') fs.futimesSync(subject, ...times)
    else (follow ? fs.utimesSync : fs.lutimesSync)(toNodePath(subject), ...times)
  },
  access: (path, mode) => fs.accessSync(toNodePath(path), mode),
}
