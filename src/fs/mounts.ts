import { posix } from 'node:path'
import { isWithin, type Layout, toAbsolute } from './layout.ts'
import { foldCase } from './letter-case.ts'

/** Maps an outside path to a folder or file in the sandbox, as a symlink at that path would. */
export interface Mount {
  outside: string
  inside: string
}

/**
 * Maps an absolute path under a mount to its absolute path in the sandbox. Returns undefined for any other path.
 * `mounts` must be sorted with the longest path first.
 */
export function throughMounts(
  target: string,
  mounts: readonly Mount[] | undefined,
  layout: Layout,
): string | undefined {
  if (!mounts?.length) return undefined
  const normal = posix.normalize(target)
  const mount = mounts.find(({ outside }) => isWithin(foldCase(normal), foldCase(outside)))
  return mount && toAbsolute(mount.inside, layout) + normal.slice(mount.outside.length)
}
