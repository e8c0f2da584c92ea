import type fs from 'node:fs'
import { compareNames, decodePath } from './byte-path.ts'
import type { DirectoryEntry, EntryType, Stats } from './file-system.ts'
import { fromSystemName } from './system-paths.ts'

function typeOf(entry: fs.Stats | fs.Dirent<string | Buffer>): EntryType {
  if (entry.isFile()) return 'file'
  if (entry.isDirectory()) return 'directory'
  if (entry.isSymbolicLink()) return 'symlink'
  if (entry.isFIFO()) return 'fifo'
  if (entry.isSocket()) return 'socket'
  return entry.isBlockDevice() ? 'block-device' : 'character-device'
}

export function fromNodeStats(stats: fs.Stats): Stats {
  const { size, blocks, dev, ino, nlink, uid, gid, atimeMs, mtimeMs, ctimeMs, birthtimeMs } = stats
  const mode = stats.mode & 0o7777
  return { type: typeOf(stats), mode, size, blocks, dev, ino, nlink, uid, gid, atimeMs, mtimeMs, ctimeMs, birthtimeMs }
}

export function fromNodeEntries(entries: fs.Dirent<string | Buffer>[]): DirectoryEntry[] {
  return entries
    .map((entry) => ({
      name: fromSystemName(typeof entry.name === 'string' ? entry.name : decodePath(entry.name)),
      type: typeOf(entry),
    }))
    .sort((a, b) => compareNames(a.name, b.name))
}

/**
 * Returns seconds as a string, because Node treats a negative number as the current time but uses a string as given.
 */
export function toNodeTime(milliseconds: number): string {
  return String(milliseconds / 1000)
}
