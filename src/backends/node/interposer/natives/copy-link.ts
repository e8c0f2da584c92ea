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

/** Node has two native tree copies. A `Copier` defines how one of them performs each step and reports its failure. */
export interface Copier {
  fs: FileSystem
  absolute(path: string): string
  step<Value>(syscall: string, path: string, work: () => Value): Value
  file(from: string, to: string, stats: Stats): void
}

/** Compares the paths as Node does: as text, after resolving them against the working directory. */
function contains({ absolute }: Copier, outer: string, inner: string): boolean {
  return path.join(absolute(inner), path.sep).startsWith(path.join(absolute(outer), path.sep))
}

/** Mirrors C++'s `weakly_canonical`, which resolves links as far as the path exists. */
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

/** Checks and clears the destination of a link, and returns the target that the new link must have. */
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

/** When a link is dereferenced to a file, an existing destination is removed, not written through. */
export function clearForFile({ fs, step }: Copier, to: string): void {
  step('unlink', to, () => {
    if (statIfAny(fs, to, true)) removeEntry(fs, to)
  })
}
