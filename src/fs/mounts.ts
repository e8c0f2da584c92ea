import { posix } from 'node:path'
import { isWithin, type Layout, toAbsolute } from './layout.ts'
import { foldCase } from './letter-case.ts'

/** An outside path that means a folder or file of the sandbox, as a link there would. */
export interface Mount {
  outside: string
  inside: string
}

/** The absolute path in the sandbox that an absolute path means, if a mount holds it. The longest must come first. */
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
