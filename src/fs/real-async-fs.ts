import fs from 'node:fs'
import { decodePath, toNodePath } from './byte-path.ts'
import type { AsyncFileSystem } from './file-system.ts'
import { fromNodeEntries, fromNodeStats, toNodeTime } from './node-stats.ts'

type Done<Value> = (error: Error | null, value?: Value) => void

// The callback API, because fs.promises has no calls on a bare descriptor.
function call<Value = void>(start: (done: Done<Value>) => void): Promise<Value> {
  return new Promise((resolve, reject) => start((error, value) => (error ? reject(error) : resolve(value as Value))))
}

/** The real disk, without blocking the event loop. */
export const realAsyncFs: AsyncFileSystem = {
  open: (path, flags, mode) => call((done) => fs.open(toNodePath(path), flags, mode, done)),
  read: (fd, into, position) => call((done) => fs.read(fd, into, 0, into.length, position, done)),
  write: (fd, bytes, position) => call((done) => fs.write(fd, bytes, 0, bytes.length, position, done)),
  close: (fd) => call((done) => fs.close(fd, done)),
  sync: (fd, dataOnly) => call((done) => (dataOnly ? fs.fdatasync : fs.fsync)(fd, done)),
  stat: (pathOrFd, follow) =>
    call<fs.Stats>((done) => {
      if (typeof pathOrFd === 'number') fs.fstat(pathOrFd, done)
      else if (follow) fs.stat(toNodePath(pathOrFd), done)
      else fs.lstat(toNodePath(pathOrFd), done)
    }).then(fromNodeStats),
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
  readlink: (path) => call<Buffer>((done) => fs.readlink(toNodePath(path), 'buffer', done)).then(decodePath),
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
}
