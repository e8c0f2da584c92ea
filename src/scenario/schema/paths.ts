import { posix } from 'node:path'
import { STDOUT } from '../../faults/glob.ts'
import { encodePath } from '../../fs/byte-path.ts'
import { IS_WINDOWS, toPosixPath } from '../../fs/system-paths.ts'
import { Problem, quoted } from '../problem.ts'
import { field, textOf } from './fields.ts'

const NAME_MAX = 255
/** This limit leaves room for the sandbox's own path within Linux's 4,096 bytes. */
const PATH_MAX = 3800

/** Normalizes a path or glob relative to the sandbox, by resolving `.` and `..` and dropping extra slashes. */
export function sandboxPath(typed: string): string {
  const leaves = new Problem(`${quoted(typed)} leaves the sandbox; paths are relative to it and stay inside it`)
  if (typed === '') throw new Problem('may not be an empty path')
  if (typed.includes('\0')) throw new Problem(`${quoted(typed)} holds a NUL character, which no path can`)
  if (/^(\/|[a-z]:[\\/])/i.test(typed)) throw leaves
  // In a glob, a backslash before a special character is an escape on every system.
  if (IS_WINDOWS && /\\[^\\*?[\]{}()!+@|"~$]/.test(typed)) throw new Problem('must use / between names, not \\')
  const names: string[] = []
  for (const name of typed.split('/')) {
    if (name === '..' && names.pop() === undefined) throw leaves
    if (!['', '.', '..'].includes(name)) names.push(name)
  }
  return names.join('/') || '.'
}

/** On Windows, an absolute path may be written as `C:/data` or `C:\data`. */
export const withPosixDrive = (typed: string): string => (/^[a-z]:[\\/]/i.test(typed) ? toPosixPath(typed) : typed)

/** Refuses a path that no backend could create. */
export function checkLength(path: string): void {
  if (path.length * 3 <= NAME_MAX) return
  if (encodePath(path).length > PATH_MAX || path.split('/').some((name) => encodePath(name).length > NAME_MAX)) {
    throw new Problem(`${quoted(path)} exceeds the limit of ${NAME_MAX} bytes for a name or ${PATH_MAX} for a path`)
  }
}

export const path = field<string>({ type: 'string' }, (input) => sandboxPath(textOf(input, 'a path')))

function readGlob(input: unknown): string {
  const typed = withPosixDrive(textOf(input, 'a glob'))
  if (typed.length > PATH_MAX) throw new Problem(`exceeds the limit of ${PATH_MAX} characters for a glob`)
  // Whether a glob may be absolute depends on `sandbox.outside`, so `withOutsidePaths` checks that later.
  return typed.startsWith('/') ? posix.normalize(typed) : sandboxPath(typed)
}

export const glob = field<string>({ type: 'string' }, readGlob)

export const globOrStdout = field<string>({ type: 'string' }, (input) => (input === STDOUT ? STDOUT : readGlob(input)))
