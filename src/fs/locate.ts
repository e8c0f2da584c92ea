import { splitPath } from './byte-path.ts'
import { escapeBeside, type Layout, SUFFIXES, toAbsolute } from './layout.ts'

const MAX_LINKS = 40

/** Says where a path leads. A path inside the sandbox is relative to its root, and a path outside is absolute. */
export interface Located {
  inside: boolean
  /** Symlinks among this path's directories are resolved. */
  path: string
  /** A symlink at the end of this path is resolved too, if `follow` was set. */
  resolved: string
  /**
   * This is an equivalent absolute path. Inside the sandbox it keeps any `..` and trailing slash, because they can
   * decide a call's errno.
   */
  fullPath: string
}

/** Returns the target of the symlink at a root-relative path, or undefined if there is no symlink. */
export type LinkReader = (relative: string) => string | undefined

interface LocateOptions extends Layout {
  /** Says whether to follow a symlink at the end of the path. */
  follow: boolean
  readLink: LinkReader
}

/** Matches a path that contains an empty name, `.` or `..`. */
const NEEDS_WALK = /(^|\/)\.{0,2}(\/|$)/

/** Resolves an absolute path as the kernel would, but reads only the links that are inside the sandbox. */
export function locate(target: string, options: LocateOptions): Located {
  const plain = plainPathOf(target, options)
  return plain ? { inside: true, path: plain, resolved: plain, fullPath: target } : walk(target, options)
}

/** Resolves the common case quickly: a path that leads straight down from the root, through no symlink. */
function plainPathOf(target: string, options: LocateOptions): string | undefined {
  const { root, follow, readLink } = options
  const below = target.startsWith(root) && target[root.length] === '/' ? target.slice(root.length + 1) : ''
  if (NEEDS_WALK.test(below)) return undefined
  const relative = escapeBeside(below, options)
  for (let end = relative.indexOf('/'); end >= 0; end = relative.indexOf('/', end + 1))
    if (readLink(relative.slice(0, end)) !== undefined) return undefined
  return follow && readLink(relative) !== undefined ? undefined : relative
}

/** Resolves any path, one name at a time. Tests compare the fast path of `locate` with this function. */
export function walk(target: string, { root, beside, follow, readLink }: LocateOptions): Located {
  const rootNames = splitPath(root)
  const slash = target.endsWith('/') ? '/' : ''
  const pending = splitPath(target).reverse()
  let reached: string[] = []
  let links = 0
  let own: string | undefined
  let fullPath = root

  const top = rootNames.length - 1
  const besideName = (): string | undefined => beside?.find((name) => reached[top] === rootNames[top] + SUFFIXES[name])
  const isInside = (): boolean =>
    rootNames.every((name, index) => reached[index] === name || (index === top && besideName()))
  const absolute = (): string => `/${reached.join('/')}`
  function current(): string {
    if (!isInside()) return absolute()
    const names = reached.slice(rootNames.length)
    const folder = besideName()
    return folder ? [folder, ...names].join('/') : escapeBeside(names.join('/'), { beside }) || '.'
  }

  for (let name = pending.pop(); name !== undefined; name = pending.pop()) {
    if (name === '..') reached.pop()
    if (name === '.' || name === '..') continue
    reached.push(name)
    if (!isInside()) continue
    if (reached.length === rootNames.length) {
      fullPath = [toAbsolute(current(), { root, beside }), ...pending.toReversed()].join('/') + slash
      continue
    }
    if (pending.length === 0) own ??= current()
    const link = pending.length > 0 || follow || slash ? readLink(current()) : undefined
    // Past the limit the backend fails the call with ELOOP, so it does not matter where this walk ends.
    if (link === undefined || ++links > MAX_LINKS) continue
    reached = link.startsWith('/') ? [] : reached.slice(0, -1)
    pending.push(...splitPath(link).reverse())
  }
  const inside = isInside()
  const resolved = current()
  return {
    inside,
    path: inside ? (own ?? resolved) : resolved,
    resolved,
    fullPath: inside ? fullPath : resolved + slash,
  }
}
