import { posix as path } from 'node:path'
import type { Stats } from '../../../../fs/file-system.ts'
import { shownPath } from '../binding-values.ts'
import type { InterposedRun } from '../interposed-run.ts'
import { asStep, catchErrno } from '../libuv/uv-error.ts'
import { NATIVE_CP } from '../node-versions.ts'
import { codedError } from './native-errors.ts'
import { createDirectories, statQuietly } from './trees.ts'

/** Mirrors the checks that `cpSync` makes first. */
export function checkPaths(
  { kernel, paths, layer }: InterposedRun,
  from: string,
  to: string,
  ...[dereference, recursive]: boolean[]
): void {
  const [shownFrom, shownTo] = [shownPath(from), shownPath(to)]
  const followsSource = NATIVE_CP.invertsDereference ? !dereference : dereference === true
  const source = asStep(dereference ? 'stat' : 'lstat', shownFrom, () => kernel.stat(from, followsSource))
  const target = statQuietly(kernel, to, dereference === true)
  const isDirectory = source.type === 'directory' || (NATIVE_CP.invertsDereference && source.type === 'symlink')
  const followed = (stats: Stats, its: string): Stats | undefined =>
    stats.type === 'symlink' ? statQuietly(kernel, its, true) : stats
  const [one, other] = target ? [followed(source, from), followed(target, to)] : []
  if (one && one.ino === other?.ino && one.dev === other.dev)
    throw codedError('ERR_FS_CP_EINVAL', `src and dest cannot be the same ${shownTo}`)
  if (target && isDirectory && target.type !== 'directory')
    throw codedError(
      'ERR_FS_CP_DIR_TO_NON_DIR',
      `Cannot overwrite non-directory ${shownTo} with directory ${shownFrom}`,
    )
  if (!isDirectory && target?.type === 'directory')
    throw codedError(
      'ERR_FS_CP_NON_DIR_TO_DIR',
      `Cannot overwrite directory ${shownTo} with non-directory ${shownFrom}`,
    )
  const withoutLinks = (its: string): string => paths.toAbsolute(layer.locate(paths.absolute(its), true).resolved)
  if (isDirectory && withoutLinks(to).startsWith(`${withoutLinks(from)}/`))
    throw codedError('ERR_FS_CP_EINVAL', `Cannot copy ${shownFrom}/ to a subdirectory of self ${shownTo}`)
  if (isDirectory && !recursive)
    throw codedError('ERR_FS_EISDIR', `Recursive option not enabled, cannot copy a directory: ${shownFrom}/`)
  if (source.type === 'socket') throw codedError('ERR_FS_CP_SOCKET', `Cannot copy a socket file: ${shownTo}`)
  if (source.type === 'fifo') throw codedError('ERR_FS_CP_FIFO_PIPE', `Cannot copy a FIFO pipe: ${shownTo}`)
  catchErrno(() => createDirectories(kernel, path.dirname(to)))
}
