import { randomInt } from 'node:crypto'
import { posix } from 'node:path'
import { splitPath } from '../../../../fs/byte-path.ts'
import { errnoError } from '../../../../fs/errno.ts'
import type { FileSystem } from '../../../../fs/file-system.ts'
import { isAboveVolumes } from '../../../../fs/system-paths.ts'
import { errnosKeptByMkdir } from '../node-versions.ts'
import type { Once } from './libuv.ts'
import { catchErrno, errnoOf, unlessErrno } from './uv-error.ts'

const MAX_LINKS = 40
const LETTERS = 'abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789'

/** Mirrors Node's recursive `mkdir`, which tries the innermost directory first. Returns the first directory created. */
export function makeDirectories(fs: FileSystem, target: string, mode: number, isAsync: boolean): string | undefined {
  const final = errnosKeptByMkdir(isAsync)
  const pending = [target]
  let first: string | undefined
  for (let next = pending.pop(); next !== undefined; next = pending.pop()) {
    const directory = next
    const failure = catchErrno(() => fs.mkdir(directory, mode))
    const parent = directory.slice(0, Math.max(0, directory.lastIndexOf('/')))
    if (!failure) {
      first ??= directory
    } else if (failure === 'ENOENT' && parent !== '') {
      pending.push(directory, parent)
    } else if (final.includes(failure)) {
      throw errnoError(failure, 'mkdir')
    } else if (isAsync && failure === 'EEXIST' && pending.length > 0) {
      if (unlessErrno(() => fs.stat(directory, true))?.type !== 'directory') throw errnoError('ENOTDIR', 'mkdir')
    } else if (fs.stat(directory, true).type !== 'directory') {
      throw errnoError(failure === 'EEXIST' && pending.length > 0 ? 'ENOTDIR' : 'EEXIST', 'mkdir')
    } else if (isAsync) {
      // Node stops at a directory that already exists, even if that is only a parent of the target.
      break
    }
  }
  return first
}

/** Mirrors `mkdtemp` and `mkstemp`, which try random names until `create` does not fail with EEXIST. */
export function createWithUniqueName<Value>(prefix: string, once: Once, create: (path: string) => Value): Value {
  for (;;) {
    const path = prefix + once(() => Array.from({ length: 6 }, () => LETTERS[randomInt(LETTERS.length)]).join(''))
    try {
      return create(path)
    } catch (thrown) {
      if (errnoOf(thrown) !== 'EEXIST') throw thrown
    }
  }
}

/** Mirrors glibc's `realpath`, which calls `readlink` on each component in turn. */
export function resolveLinks(fs: FileSystem, given: string, workingDirectory: () => string): string {
  if (given === '') throw errnoError('ENOENT', 'realpath')
  const pending = splitPath(given).reverse()
  let reached = given.startsWith('/') ? '/' : workingDirectory()
  if (reached === '') throw errnoError('ENOENT', 'realpath')
  let links = 0
  for (let name = pending.pop(); name !== undefined; name = pending.pop()) {
    const next = posix.join(reached, name)
    const target =
      name === '.' || name === '..' || isAboveVolumes(next)
        ? undefined
        : unlessErrno(() => fs.readlink(next), ['EINVAL'])
    if (target === undefined) {
      const mustBeDirectory = pending.length === 0 ? given.endsWith('/') : pending.at(-1)?.match(/^\.\.?$/)
      if (mustBeDirectory) fs.access(`${next}/`, 0)
      reached = next
    } else {
      if (++links > MAX_LINKS) throw errnoError('ELOOP', 'realpath')
      if (target.startsWith('/')) reached = '/'
      pending.push(...splitPath(target).reverse())
    }
  }
  return reached
}
