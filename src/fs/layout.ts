// The home folder, the temporary folder and the copies of outside files lie beside the working directory.
// Sandbox-relative paths name them as if they were inside it.
import { sep } from 'node:path'
import { toPosixPath } from './system-paths.ts'

export const HOME = '~'
export const TMPDIR = '$TMPDIR'
/** With `sandbox.outside: copy`, this folder holds the copies of outside files, each under its absolute path. */
export const OUTSIDE = '$OUTSIDE'

export type BesideName = typeof HOME | typeof TMPDIR | typeof OUTSIDE

/**
 * Each folder's path is the sandbox's path plus a suffix, so it varies between runs only as the sandbox's path does.
 */
export const SUFFIXES: Readonly<Record<BesideName, string>> = {
  [HOME]: '.home',
  [TMPDIR]: '.tmp',
  [OUTSIDE]: '.outside',
}

/** Says where a sandbox's folders are. */
export interface Layout {
  /** The root is the working directory. Its path is absolute and has no symlinks. */
  root: string
  /** These folders exist beside the root. By default there are none. */
  beside?: readonly BesideName[]
}

/** Both paths must have the same form: either the POSIX form or this system's. */
export function isWithin(path: string, folder: string): boolean {
  const next = path[folder.length]
  return (next === undefined || next === '/' || next === sep) && path.startsWith(folder)
}

export const isTemporary = (path: string, { beside }: Pick<Layout, 'beside'>): boolean =>
  isWithin(path, TMPDIR) && beside?.includes(TMPDIR) === true

/** Returns whether both paths are in the sandbox and exactly one of them is in the temporary folder. */
export const crossesTmp = (path: string, dest: string | undefined): boolean =>
  dest !== undefined &&
  !path.startsWith('/') &&
  !dest.startsWith('/') &&
  isWithin(path, TMPDIR) !== isWithin(dest, TMPDIR)

/** Prefixes a root-relative path with a backslash if it could be mistaken for a folder beside the root, such as `~`. */
export function escapeBeside(path: string, { beside }: Pick<Layout, 'beside'>): string {
  return beside?.some((name) => isWithin(path, name)) ? `\\${path}` : path
}

export function toAbsolute(path: string, { root, beside = [] }: Layout): string {
  for (const name of beside) {
    if (isWithin(path, name)) return root + SUFFIXES[name] + path.slice(name.length)
    if (isWithin(path, `\\${name}`)) return `${root}/${path.slice(1)}`
  }
  return path === '.' ? root : `${root}/${path}`
}

/** Returns undefined for a path outside the sandbox. `absolute` must have the POSIX form. */
export function toRelative(absolute: string, layout: Layout): string | undefined {
  const [root, beside = []] = [toPosixPath(layout.root), layout.beside]
  if (isWithin(absolute, root)) return escapeBeside(absolute.slice(root.length + 1), layout) || '.'
  const name = beside.find((each) => isWithin(absolute, root + SUFFIXES[each]))
  return name && name + absolute.slice(root.length + SUFFIXES[name].length)
}

/** Replaces the path of each copy of an outside file with the real file's path, in a string or in plain data. */
export function withOwnPaths<Value>(value: Value): Value {
  if (typeof value === 'string') return value.replace(/\$OUTSIDE\b\/?/g, '/') as Value
  if (Array.isArray(value)) return value.map(withOwnPaths) as Value
  if (typeof value !== 'object' || value === null || Object.getPrototypeOf(value) !== Object.prototype) return value
  return Object.fromEntries(Object.entries(value).map(([key, each]) => [key, withOwnPaths(each)])) as Value
}
