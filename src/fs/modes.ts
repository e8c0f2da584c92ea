// Windows keeps one permission bit: whether an entry is read-only.
import type { Stats } from './file-system.ts'
import { IS_WINDOWS } from './system-paths.ts'

const WRITABLE = 0o200
const USUAL_UMASK = 0o022

/** Applies the umask to the mode of a new entry in memory. Windows has no umask, so Linux's usual one applies there. */
export const unmasked = (mode: number): number => mode & ~(IS_WINDOWS ? USUAL_UMASK : process.umask())

/** Returns the mode that an entry on the real disk would have on Linux. `written` is the mode it was given, if any. */
export function portableMode({ type, mode }: Pick<Stats, 'type' | 'mode'>, written?: number): number {
  if (!IS_WINDOWS) return mode
  if (written !== undefined && (type === 'directory' || (written & WRITABLE) === (mode & WRITABLE))) return written
  return type === 'directory' ? 0o755 : mode & ~USUAL_UMASK
}
