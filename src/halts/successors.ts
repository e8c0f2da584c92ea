import { walkNames } from './build-tree.ts'
import type { History } from './history.ts'
import type { Inode } from './inode.ts'

export interface Removal {
  path: string
  file: Inode
  index: number
}

/**
 * Maps each removed starting file to the new file that replaced it, as gzip replaces its input. The run must remove one
 * file and leave one new file, or do so several times in turn. In any other run, a removal cannot be linked to a new
 * file.
 */
export function successorsOf(
  history: History,
  removals: readonly Removal[],
): Map<string, { path: string; file: Inode }> {
  const end = history.changes.length
  const kept = new Set<Inode>()
  const added: { path: string; file: Inode; first: number; last: number }[] = []
  walkNames(history, { halt: end, reached: end }, (path, found) => {
    if (found?.inode.type !== 'file' || kept.has(found.inode)) return
    const file = found.inode
    kept.add(file)
    const { madeBy: first, edits } = file
    if (first === undefined || history.inodes.atStart(path) || history.pagesOf(file).sizeAt(end) === 0) return
    added.push({ path, file, first, last: edits.at(-1) ?? first })
  })
  const gone = removals.filter(({ file }) => !kept.has(file)).sort((a, b) => a.index - b.index)
  added.sort((a, b) => a.first - b.first)
  const isInTurn = ({ index }: Removal, at: number): boolean =>
    (added[at]?.last ?? Infinity) < index && index < (added[at + 1]?.first ?? Infinity)
  if (gone.length !== added.length || (gone.length > 1 && !gone.every(isInTurn))) return new Map()
  return new Map(
    gone.flatMap(({ path, index }, at) => {
      const successor = added[at] as (typeof added)[number]
      // If a checkpoint follows the removal while the new file is unfinished, the new file is not a replacement.
      return history.checkpointsBefore(successor.last) > history.checkpointsBefore(index) ? [] : [[path, successor]]
    }),
  )
}
