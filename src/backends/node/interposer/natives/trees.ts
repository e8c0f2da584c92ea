import { dirname } from 'node:path'
import { errnoError } from '../../../../fs/errno.ts'
import type { DirectoryEntry, FileSystem, Stats } from '../../../../fs/file-system.ts'
import { direntType, encodedName, shownPath } from '../binding-values.ts'
import type { BindingCalls } from '../dispatch.ts'
import { asStep, catchErrno, FinalError, unlessErrno } from '../libuv/uv-error.ts'
import { RM_REPEATS_PATH } from '../node-versions.ts'
import { stdError } from './native-errors.ts'

export function statIfAny(fs: FileSystem, path: string, follow: boolean): Stats | undefined {
  return unlessErrno(() => fs.stat(path, follow), ['ENOENT', 'ENOTDIR'])
}

/** Treats any failure as a missing entry. */
export function statQuietly(fs: FileSystem, path: string, follow: boolean): Stats | undefined {
  return unlessErrno(() => fs.stat(path, follow))
}

/** Returns false if the directory already existed. */
export function createDirectories(fs: FileSystem, directory: string): boolean {
  if (statIfAny(fs, directory, true)?.type === 'directory') return false
  createDirectories(fs, dirname(directory))
  fs.mkdir(directory, 0o777)
  return true
}

/** Mirrors C++'s `remove`, which also removes an empty directory. */
export function removeEntry(fs: FileSystem, path: string): void {
  const failure = catchErrno(() => fs.unlink(path))
  // Only Linux returns EISDIR for a directory. Other systems return EPERM.
  if (failure === 'EISDIR' || (failure === 'EPERM' && statIfAny(fs, path, false)?.type === 'directory')) fs.rmdir(path)
  else if (failure) throw errnoError(failure, 'unlink')
}

function remove(fs: FileSystem, path: string, isDirectory: boolean): void {
  for (const { name, type } of isDirectory ? fs.readdir(path) : []) remove(fs, `${path}/${name}`, type === 'directory')
  if (isDirectory) fs.rmdir(path)
  else fs.unlink(path)
}

const WORTH_RETRYING = ['EBUSY', 'EMFILE', 'ENFILE', 'ENOTEMPTY', 'EPERM']
const RM_TEXTS: Readonly<Record<string, string>> = {
  EPERM: 'Operation not permitted',
  ENOTEMPTY: 'Directory not empty',
  ENOTDIR: 'Not a directory',
  EACCES: 'Permission denied',
}

function removalError(code: string, path: string): FinalError {
  if (RM_TEXTS[code])
    return stdError(code, 'rm', path, `${RM_TEXTS[code]}:${RM_REPEATS_PATH ? ` ${shownPath(path)}` : ''}`)
  // Node has no name for any other errno here.
  const { error } = stdError(code, 'rm', path)
  error.message = error.message.replace(`${code}, `, ', Unknown error: ')
  return new FinalError(Object.assign(error, { code: '', errno: -4094 }))
}

/** Lists breadth first, and follows links to directories. */
function listRecursively(fs: FileSystem, root: string): [directory: string, entries: DirectoryEntry[]][] {
  const listings: [string, DirectoryEntry[]][] = [['', []]]
  for (const listing of listings) {
    const [relative] = listing
    const path = relative ? `${root}/${relative}` : root
    listing[1] = asStep('scandir', shownPath(path), () => fs.readdir(path))
    for (const { name, type } of listing[1]) {
      const followed = type === 'symlink' ? statQuietly(fs, `${path}/${name}`, true)?.type : type
      if (followed === 'directory') listings.push([relative ? `${relative}/${name}` : name, []])
    }
  }
  return listings
}

/** These calls walk a tree natively: `rmSync` from Node 24, and recursive `readdir` from Node 26. */
export const TREE_CALLS: BindingCalls = {
  rmSync: {
    carryOut({ kernel }, path: string, maxRetries: number, recursive: boolean) {
      for (let left = maxRetries; ; left--) {
        const failure = catchErrno(() => {
          const type = statIfAny(kernel, path, false)?.type
          if (type) remove(kernel, path, type === 'directory' && recursive)
        })
        if (!failure || failure === 'ENOENT') return
        if (left <= 0 || !WORTH_RETRYING.includes(failure)) throw removalError(failure, path)
      }
    },
  },
  readdirRecursive: {
    carryOut({ uv }, root: string, encoding: unknown, withTypes: boolean) {
      const listings = listRecursively(uv, root)
      const spell = (name: string): unknown => encodedName(name, encoding)
      if (!withTypes)
        return listings.flatMap(([dir, all]) => all.map(({ name }) => spell(dir ? `${dir}/${name}` : name)))
      const entries = listings.flatMap(([, all]) => all)
      const counts = listings.map(([, all]) => all.length)
      return [
        entries.map(({ name }) => spell(name)),
        entries.map(direntType),
        counts,
        listings.map(([dir]) => spell(dir)),
      ]
    },
  },
}
