// This module brings outside files into the starting tree, under `$OUTSIDE`.

import { dirname } from 'node:path'
import { OUTSIDE } from '../fs/layout.ts'
import { portableMode } from '../fs/modes.ts'
import { realFs } from '../fs/real-fs.ts'
import { selfAndAncestors, tryStat } from '../fs/real-path.ts'
import { entriesAt } from './copy-entry.ts'
import type { OutsideCopy } from './outside-view.ts'
import type { FileSpec, TreeSpec } from './start-tree.ts'

const MOST_ENTRIES = 100_000

function* specsOf(top: string, skips: (path: string) => boolean): Generator<FileSpec> {
  let count = 0
  for (const [file, stats] of entriesAt(top, skips)) {
    const [{ type, size }, mode] = [stats, portableMode(stats)]
    if (++count > MOST_ENTRIES)
      throw new Error(`${top} exceeds the limit of ${MOST_ENTRIES.toLocaleString('en')} entries for a copy`)
    const path = OUTSIDE + file
    if (type === 'file') yield { path, mode, type: 'on-disk', size, file }
    else if (type === 'directory') yield { path, mode, type }
    else if (type === 'symlink') yield { path, type, target: realFs.readlink(file) }
  }
}

/**
 * Returns the tree and its list of copies, with these absolute paths added.
 * For a path that does not exist, its nearest existing folder is added to `copy.folders`.
 */
export function withCopiesOf<Copy extends OutsideCopy>(
  added: readonly string[],
  tree: TreeSpec,
  copy: Copy,
): { tree: TreeSpec; copy: Copy } {
  const existing = added.filter((path) => tryStat(path))
  const all = new Set([...copy.paths, ...existing])
  const paths = [...all].filter((path) => !selfAndAncestors(dirname(path)).some((above) => all.has(above)))
  const folderOf = (absent: string): string => selfAndAncestors(absent).find((above) => tryStat(above)) ?? '/'
  const folders = [...new Set([...copy.folders, ...added.filter((path) => !all.has(path)).map(folderOf)])]
  const earlier = new Set(copy.paths)
  const specs = [
    ...folders.map((folder): FileSpec => ({ path: OUTSIDE + folder.replace(/\/$/, ''), type: 'directory' })),
    ...paths.flatMap((path) => (earlier.has(path) ? [] : [...specsOf(path, (child) => earlier.has(child))])),
  ]
  // The entries of the scenario and its setup come last, so they override the copies.
  return { tree: { ...tree, files: [...specs, ...tree.files] }, copy: { ...copy, paths, folders } }
}
