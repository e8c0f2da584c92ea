import { constants } from 'node:fs'
import { codeOf } from '../fs/errno.ts'
import type { EntryType, FileSystem } from '../fs/file-system.ts'
import { toAbsolute } from '../fs/layout.ts'
import { IS_WINDOWS } from '../fs/system-paths.ts'
import { linkedNamesOf, START_TIME_MS } from '../fs/tree-source.ts'
import type { StartTree } from './start-tree.ts'

export function writeFile(fs: FileSystem, path: string, chunks: Iterable<Uint8Array>): void {
  const fd = fs.open(path, constants.O_WRONLY | constants.O_CREAT | constants.O_EXCL, 0o600)
  try {
    for (const bytes of chunks)
      for (let at = 0; at < bytes.length; ) at += fs.write(fd, bytes.subarray(at, at + (1 << 30)), null)
  } finally {
    fs.close(fd)
  }
}

/** Makes a symbolic link of a starting tree. */
export function writeLink(fs: FileSystem, path: string, target: string): void {
  try {
    fs.symlink(path, target)
    if (IS_WINDOWS) fs.readlink(path)
  } catch (cause) {
    if (!IS_WINDOWS) throw cause
    const remedy = 'use the memfs backend, or turn on Developer Mode'
    throw new Error(`the starting tree has a symbolic link, which Windows did not allow; ${remedy}`, { cause })
  }
}

/**
 * Returns a function that writes a file of a starting tree at `target`.
 * A further name of the same file becomes a hard link.
 */
export function fileWriter(fs: FileSystem, start: StartTree): (path: string, target: string) => void {
  const firstTargets = new Map<readonly string[], string>()
  return (path, target) => {
    const names = linkedNamesOf(start.lookup(path))
    const first = names && firstTargets.get(names)
    if (first) fs.link(first, target)
    else writeFile(fs, target, start.chunks(path))
    if (names && !first) firstTargets.set(names, target)
  }
}

/** Writes a starting tree into the empty directory `root`. */
export function writeTree(fs: FileSystem, root: string, start: StartTree): void {
  const at = (path: string): string => toAbsolute(path, { root, beside: start.beside })
  const entries = [...start.walk()]
  const write = fileWriter(fs, start)
  for (const [path, entry] of entries) {
    if (entry.type === 'directory') fs.mkdir(at(path), 0o700)
    else if (entry.type === 'symlink') writeLink(fs, at(path), entry.target)
    else write(path, at(path))
  }
  // Start with the innermost entries, since a directory's mode may forbid access to its contents.
  for (const [path, entry] of entries.reverse()) {
    fs.utimes(at(path), false, START_TIME_MS, start.timeOf(path))
    if (entry.type !== 'symlink') fs.chmod(at(path), entry.mode)
  }
  fs.utimes(root, false, START_TIME_MS, START_TIME_MS)
}

/** Removes whatever is at `path`, regardless of modes, and follows no links. `listedAs` saves a `stat` of a file. */
export function removeTree(fs: FileSystem, path: string, listedAs?: EntryType): void {
  try {
    const { type, mode } = listedAs === 'file' ? { type: listedAs, mode: 0 } : fs.stat(path, false)
    if (type !== 'directory') {
      fs.unlink(path)
      return
    }
    if ((mode & 0o700) !== 0o700) fs.chmod(path, 0o700)
    for (const entry of fs.readdir(path)) removeTree(fs, `${path}/${entry.name}`, entry.type)
    fs.rmdir(path)
  } catch (error) {
    if (codeOf(error) !== 'ENOENT') throw error
  }
}
