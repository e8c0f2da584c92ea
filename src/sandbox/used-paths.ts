import type { Op } from '../fs/file-system.ts'

/** Lists the paths that a run's calls led to. */
export interface UsedPaths {
  /** Every call was seen, so a file that is in none of these sets is unchanged. */
  isWhole: boolean
  named: Set<string>
  /** Opened paths matter because listing a directory reveals the inode numbers of its entries. */
  opened: Set<string>
  /** Entries beneath these paths may have been used under other paths. */
  renamed: Set<string>
  /** On some file systems, a write through a memory mapping changes no timestamp. */
  mapped: ReadonlySet<string>
}

export const noUsedPaths = (): UsedPaths => ({
  isWhole: false,
  named: new Set(),
  opened: new Set(),
  renamed: new Set(),
  mapped: new Set(),
})

/** Records one path of a call. If the path ends in a link, `resolved` is where the link led. */
export function addUse({ named, opened, renamed }: UsedPaths, op: Op, path: string, resolved = path): void {
  named.add(path).add(resolved)
  if (op === 'open') opened.add(resolved)
  if (op === 'rename') renamed.add(path)
}
