import { win32 } from 'node:path'
import { fromWindowsPath, IS_WINDOWS, toPosixPath, toWindowsPath } from '../../../fs/system-paths.ts'

// The function is saved now, because a test may replace it with a mock.
const cwd = process.cwd.bind(process)

/** Returns the working directory in the POSIX form. */
export const workingDirectory = (): string => toPosixPath(cwd())

/** Converts a workload's path to the absolute POSIX form. Windows resolves `..` by the text alone. */
export function resolveOnWindows(given: string): string {
  return given && fromWindowsPath(win32.resolve(cwd(), given))
}

/** Avoids `path.resolve` where possible, since that would treat `link/..` as `.` and drop a trailing slash. */
export function fromWorkingDirectory(target: string): string {
  if (IS_WINDOWS) return resolveOnWindows(toWindowsPath(target))
  return target === '' || target.startsWith('/') ? target : `${cwd()}/${target}`
}
