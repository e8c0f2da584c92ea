import { posix as path } from 'node:path'
import type { FileSystem, Stats } from '../../../../fs/file-system.ts'
import { shownPath } from '../binding-values.ts'
import { resolveLinks } from '../libuv/directories.ts'
import { codedError, stdError } from './native-errors.ts'
import { removeEntry, statIfAny, statQuietly } from './trees.ts'

export type CpFlags = [
  force: boolean,
  dereference: boolean,
  errorOnExist: boolean,
  verbatim: boolean,
  keepTimes: boolean,
]

/** How one of Node's two native tree copies makes each step and names its failure. */
export interface Copier {
  fs: FileSystem
  absolute(path: string): string
  step<Value>(syscall: string, path: string, work: () => Value): Value
  file(from: string, to: string, stats: Stats): void
}

/** By their text, and from the working directory, as Node compares them. */
function contains({ absolute }: Copier, outer: string, inner: string): boolean {
  return path.join(absolute(inner), path.sep).startsWith(path.join(absolute(outer), path.sep))
}

/** C++'s `weakly_canonical`: links are resolved as far as the path exists. */
function canonical(fs: FileSystem, absolute: string): string {
  if (statIfAny(fs, absolute, true)) return resolveLinks(fs, absolute, () => '')
  return path.join(canonical(fs, path.dirname(absolute)), path.basename(absolute))
}

function removeOldLink(copier: Copier, to: string, target: string, dereference: boolean): void {
  const { fs, step } = copier
  const current = step('readlink', to, () => fs.readlink(to))
  if (!dereference && statQuietly(fs, target, true)?.type === 'directory' && contains(copier, target, current))
    throw codedError(
      'ERR_FS_CP_EINVAL',
      `Cannot copy ${shownPath(target)} to a subdirectory of self ${shownPath(current)}`,
    )
  if (statQuietly(fs, to, true)?.type === 'directory' && contains(copier, current, target))
    throw codedError(
      'ERR_FS_CP_SYMLINK_TO_SUBDIRECTORY',
      `cannot overwrite ${shownPath(current)} with ${shownPath(target)}`,
    )
  step('unlink', to, () => fs.unlink(to))
}

/** Checks and clears the place for a link, and gives what that is to point to. */
function prepareLink(copier: Copier, from: string, to: string, dereference: boolean): string {
  const { fs, step, absolute } = copier
  const target = step('readlink', from, () => fs.readlink(from))
  const existing = step('lstat', to, () => statIfAny(fs, to, true) && fs.stat(to, false))
  if (existing?.type === 'symlink') removeOldLink(copier, to, target, dereference)
  if (existing?.type === 'file' && !dereference) throw stdError('EEXIST', 'cp', to)
  const whole = path.isAbsolute(target) ? target : path.dirname(absolute(from)) + path.sep + target
  return step('symlink', to, () => canonical(fs, whole))
}

export function copyLink(copier: Copier, from: string, to: string, [, dereference, , verbatim]: CpFlags): void {
  const { fs, step } = copier
  const target = verbatim ? step('readlink', from, () => fs.readlink(from)) : prepareLink(copier, from, to, dereference)
  step('symlink', to, () => fs.symlink(to, target))
}

/** Where a link is followed to a file, what is in its place is removed, and not written through. */
export function clearForFile({ fs, step }: Copier, to: string): void {
  step('unlink', to, () => {
    if (statIfAny(fs, to, true)) removeEntry(fs, to)
  })
}
