import { splitPath } from './byte-path.ts'
import { escapeBeside, type Layout, SUFFIXES, toAbsolute } from './layout.ts'

const MAX_LINKS = 40

/** Where a path leads. Paths inside the root are relative to it, and those outside are absolute. */
export interface Located {
  inside: boolean
  /** With the links among its directories resolved. */
  path: string
  /** With a link at its end resolved too, if that was asked for. */
  resolved: string
  /** An absolute path that means the same. Inside, it keeps the `..` and trailing slash that decide a call's errno. */
  fullPath: string
}

/** Gives the target of the link at a path relative to the root, or nothing if no link is there. */
export type LinkReader = (relative: string) => string | undefined

interface LocateOptions extends Layout {
  /** Whether a link at the end of the path is followed. */
  follow: boolean
  readLink: LinkReader
}

/** An empty name, `.` or `..`. */
const NEEDS_WALK = /(^|\/)\.{0,2}(\/|$)/

/** Resolves an absolute path as the kernel would, but reads only the links that are inside the sandbox. */
export function locate(target: string, options: LocateOptions): Located {
  const plain = plainPathOf(target, options)
  return plain ? { inside: true, path: plain, resolved: plain, fullPath: target } : walk(target, options)
}

/** Most paths lead straight down from the root through no link, and this gives those without taking them apart. */
function plainPathOf(target: string, options: LocateOptions): string | undefined {
  const { root, follow, readLink } = options
  const below = target.startsWith(root) && target[root.length] === '/' ? target.slice(root.length + 1) : ''
  if (NEEDS_WALK.test(below)) return undefined
  const relative = escapeBeside(below, options)
  for (let end = relative.indexOf('/'); end >= 0; end = relative.indexOf('/', end + 1))
    if (readLink(relative.slice(0, end)) !== undefined) return undefined
  return follow && readLink(relative) !== undefined ? undefined : relative
}

/** It gives the right answer for every path, and `locate` is tested against it. */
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
    // Past the limit the backend's own walk ends in ELOOP, so it does not matter where this one does.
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
