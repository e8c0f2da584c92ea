import type { Op } from '../fs/file-system.ts'

/** The paths that a run's calls led to. */
export interface UsedPaths {
  /** No call went unseen, so a file that is in none of these sets is as it was. */
  isWhole: boolean
  named: Set<string>
  /** A listing tells the inode numbers of what is in a directory. */
  opened: Set<string>
  /** What lies beneath these may have been used under other paths. */
  renamed: Set<string>
  /** On some file systems a write through a mapping changes no time. */
  mapped: ReadonlySet<string>
}

export const noUsedPaths = (): UsedPaths => ({
  isWhole: false,
  named: new Set(),
  opened: new Set(),
  renamed: new Set(),
  mapped: new Set(),
})

/** Takes one path of a call, and where a link at its end led. */
export function addUse({ named, opened, renamed }: UsedPaths, op: Op, path: string, resolved = path): void {
  named.add(path).add(resolved)
  if (op === 'open') opened.add(resolved)
  if (op === 'rename') renamed.add(path)
}
