import { win32 } from 'node:path'
import { fromWindowsPath, IS_WINDOWS, toPosixPath, toWindowsPath } from '../../../fs/system-paths.ts'

// Taken now, because a test may replace it with one that lies.
const cwd = process.cwd.bind(process)

/** In the POSIX form. */
export const workingDirectory = (): string => toPosixPath(cwd())

/** Takes a path as a workload gives it, and gives the POSIX form. Windows resolves `..` by the text alone. */
export function resolveOnWindows(given: string): string {
  return given && fromWindowsPath(win32.resolve(cwd(), given))
}

/** It avoids `path.resolve` where it can, since that would take `link/..` for `.` and drop a trailing slash. */
export function fromWorkingDirectory(target: string): string {
  if (IS_WINDOWS) return resolveOnWindows(toWindowsPath(target))
  return target === '' || target.startsWith('/') ? target : `${cwd()}/${target}`
}
