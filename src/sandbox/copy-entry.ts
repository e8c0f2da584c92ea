import fs from 'node:fs'
import { toNodePath } from '../fs/byte-path.ts'
import type { Stats } from '../fs/file-system.ts'
import { readChunks } from '../fs/read-whole.ts'
import { realFs } from '../fs/real-fs.ts'
import { removeTree, writeFile } from './write-tree.ts'

const { mkdirSync } = fs

export const makeFolders = (folder: string): void => void mkdirSync(toNodePath(folder), { recursive: true })

/** Yields an entry of the real disk and all beneath it, each folder before its contents. Follows no links. */
export function* entriesAt(path: string, skips?: (path: string) => boolean): Generator<[path: string, stats: Stats]> {
  const stats = realFs.stat(path, false)
  yield [path, stats]
  for (const { name } of stats.type === 'directory' ? realFs.readdir(path) : [])
    if (!skips?.(`${path}/${name}`)) yield* entriesAt(`${path}/${name}`, skips)
}

/**
 * Copies entries to the paths that `targetOf` returns, with their modes and times. A socket, pipe or device becomes an
 * empty file. `fs.cpSync` is avoided because it truncates each copy, which makes ext4 flush the copy at once and makes
 * it slow to remove.
 */
export function copyEntries(entries: readonly [string, Stats][], targetOf: (path: string) => string): void {
  for (const [path, { type, size }] of entries) {
    const target = targetOf(path)
    if (type !== 'directory') removeTree(realFs, target)
    if (type === 'directory') makeFolders(target)
    else if (type === 'symlink') realFs.symlink(target, realFs.readlink(path))
    else writeFile(realFs, target, type === 'file' && size > 0 ? readChunks(realFs, path) : [])
  }
  // Start with the innermost entries, since a folder's mode may forbid access to its contents.
  for (const [path, { type, mode, atimeMs, mtimeMs }] of entries.toReversed()) {
    realFs.utimes(targetOf(path), false, atimeMs, mtimeMs)
    if (type !== 'symlink') realFs.chmod(targetOf(path), mode)
  }
}
