// Windows keeps one permission bit: whether an entry is read-only.
import type { Stats } from './file-system.ts'
import { IS_WINDOWS } from './system-paths.ts'

const WRITABLE = 0o200
const USUAL_UMASK = 0o022

/** The mode of a new entry in memory. Windows has no umask, and gets the usual one of Linux. */
export const unmasked = (mode: number): number => mode & ~(IS_WINDOWS ? USUAL_UMASK : process.umask())

/** The mode that an entry of the real disk would have on Linux. `written` is the mode that it was given, if any. */
export function portableMode({ type, mode }: Pick<Stats, 'type' | 'mode'>, written?: number): number {
  if (!IS_WINDOWS) return mode
  if (written !== undefined && (type === 'directory' || (written & WRITABLE) === (mode & WRITABLE))) return written
  return type === 'directory' ? 0o755 : mode & ~USUAL_UMASK
}
