// The home folder, the temporary folder and the copy of outside files lie beside the working directory, but paths name them as if they were in it.
import { sep } from 'node:path'
import { toPosixPath } from './system-paths.ts'

export const HOME = '~'
export const TMPDIR = '$TMPDIR'
/** With `sandbox.outside: copy`, it holds the copies of outside files, each under its absolute path. */
export const OUTSIDE = '$OUTSIDE'

export type BesideName = typeof HOME | typeof TMPDIR | typeof OUTSIDE

/** Each starts with the sandbox's path, and so varies from run to run only as that does. */
export const SUFFIXES: Readonly<Record<BesideName, string>> = {
  [HOME]: '.home',
  [TMPDIR]: '.tmp',
  [OUTSIDE]: '.outside',
}

/** Where a sandbox's folders are. */
export interface Layout {
  /** The working directory: an absolute path without links. */
  root: string
  /** Default: none. */
  beside?: readonly BesideName[]
}

/** Both paths must be in the same form: that of POSIX, or that of this system. */
export function isWithin(path: string, folder: string): boolean {
  const next = path[folder.length]
  return (next === undefined || next === '/' || next === sep) && path.startsWith(folder)
}

export const isTemporary = (path: string, { beside }: Pick<Layout, 'beside'>): boolean =>
  isWithin(path, TMPDIR) && beside?.includes(TMPDIR) === true

/** Whether one of two paths in the sandbox is in the temporary folder, and the other is not. */
export const crossesTmp = (path: string, dest: string | undefined): boolean =>
  dest !== undefined &&
  !path.startsWith('/') &&
  !dest.startsWith('/') &&
  isWithin(path, TMPDIR) !== isWithin(dest, TMPDIR)

/** A path from the working directory, with a backslash before it if it would read as one of the folders beside that. */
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

/** `absolute` has the POSIX form. Undefined for a path outside the sandbox. */
export function toRelative(absolute: string, layout: Layout): string | undefined {
  const [root, beside = []] = [toPosixPath(layout.root), layout.beside]
  if (isWithin(absolute, root)) return escapeBeside(absolute.slice(root.length + 1), layout) || '.'
  const name = beside.find((each) => isWithin(absolute, root + SUFFIXES[each]))
  return name && name + absolute.slice(root.length + SUFFIXES[name].length)
}

/** A text, or plain data, in which each copy of an outside file has the path of the real one. */
export function withOwnPaths<Value>(value: Value): Value {
  if (typeof value === 'string') return value.replace(/\$OUTSIDE\b\/?/g, '/') as Value
  if (Array.isArray(value)) return value.map(withOwnPaths) as Value
  if (typeof value !== 'object' || value === null || Object.getPrototypeOf(value) !== Object.prototype) return value
  return Object.fromEntries(Object.entries(value).map(([key, each]) => [key, withOwnPaths(each)])) as Value
}
