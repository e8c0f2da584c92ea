// These functions resolve paths that cannot be taken literally, such as those under `/proc/self`.

import type { Descriptor } from '../../faults/disk-model.ts'
import { splitPath } from '../../fs/byte-path.ts'
import { descriptorInPath } from '../../fs/own-descriptor.ts'
import { selfAndAncestors, tryStat } from '../../fs/real-path.ts'
import type { DescriptorTables } from './descriptor-tables.ts'
import type { Syscall } from './syscall.ts'

const MAX_LINKS = 40
const OWN_DIRECTORY = /^\/proc\/(?:self|thread-self)\/(cwd|root)(\/.*)?$/s

/** Returns the sandbox descriptor that a path such as `/proc/self/fd/3` goes through, and the rest of the path. */
export function descriptorBehind(
  path: string,
  tid: number,
  tables: DescriptorTables,
): { descriptor: Descriptor; rest: string } | undefined {
  const own = descriptorInPath(path)
  const owner = own?.pid ?? tid
  const descriptor = own && tables.knows(owner) ? tables.of(owner).get(own.fd) : undefined
  return own && descriptor && !descriptor.closed ? { descriptor, rest: own.rest } : undefined
}

/** Replaces a leading `/proc/self/cwd` or `/proc/self/root` with the directory that it links to. */
export function throughOwnDirectory(path: string, call: Syscall, follow: boolean): string {
  const [, link, rest = ''] = OWN_DIRECTORY.exec(path) ?? []
  if (!link || !(follow || rest)) return path
  return link === 'root' ? rest || '/' : (call.workingDirectory() ?? '') + rest
}

/** Resolves a path as `RESOLVE_IN_ROOT` does: absolute paths and links start at `base`, and `..` stops there. */
export function resolveInRoot(
  base: string,
  given: string,
  follow: boolean,
  linkAt: (absolute: string) => string | undefined,
): string {
  const pending = splitPath(given).reverse()
  let reached: string[] = []
  let links = 0
  for (let name = pending.pop(); name !== undefined; name = pending.pop()) {
    if (name === '..') reached.pop()
    if (name === '.' || name === '..') continue
    reached.push(name)
    const target = pending.length > 0 || follow ? linkAt([base, ...reached].join('/')) : undefined
    if (target === undefined || ++links > MAX_LINKS) continue
    reached = target.startsWith('/') ? [] : reached.slice(0, -1)
    pending.push(...splitPath(target).reverse())
  }
  return [base, ...reached].join('/')
}

/** Returns true if the opened file is on the same file system as `root`. A pipe or a device never is. */
export function isOnDiskOf(root: string, opened: string | undefined): boolean {
  if (!opened?.startsWith('/')) return false
  // Stat a folder, because the file may be gone by now, and on overlayfs only folders report a consistent device.
  const folder = selfAndAncestors(opened).find((each) => tryStat(each)?.isDirectory()) ?? (tryStat(opened) && '/')
  return folder !== undefined && tryStat(folder)?.dev === tryStat(root)?.dev
}
