import type { Write } from '../run/change-log.ts'
import type { History } from './history.ts'
import type { Inode } from './inode.ts'
import { pagesOf } from './page-digest.ts'
import { countWhile } from './sorted.ts'

/** Describes a moment at which to cut the power. `files` lists those that then have a name and unsynced writes. */
export interface PowerLoss {
  halt: number
  /** A file's unsynced pages are the first `pageCount` of `pages`. Later moments share the array and append to it. */
  files: { file: Inode; pages: readonly number[]; pageCount: number }[]
}

/**
 * Returns a power loss just before each sync returns, and one at the end. Nothing becomes durable in between, so a
 * power loss at any other moment leaves a tree that the next of these can leave too.
 */
export function powerLossesOf(history: History): PowerLoss[] {
  const { changes, inodes } = history
  const losses: PowerLoss[] = []
  const unsynced = new Map<Inode, { pages: number[]; known: Set<number> }>()
  const addedNames = new Map<Inode, number>()

  function wrote(file: Inode, { offset, length }: Write): void {
    const { pages, known } = unsynced.get(file) ?? { pages: [] as number[], known: new Set<number>() }
    unsynced.set(file, { pages, known })
    for (const page of pagesOf(offset, offset + length)) if (known.size < known.add(page).size) pages.push(page)
  }

  function synced(file: Inode, index: number): void {
    unsynced.delete(file)
    const bounds = [history.syncedUpTo(file, index + 1), index]
    for (const edit of file.edits.slice(...bounds.map((upTo) => countWhile(file.edits, (at) => at < upTo))))
      if (changes[edit]?.kind === 'write') wrote(file, changes[edit])
  }

  function countName(inode: Inode | undefined, by: number): void {
    if (inode) addedNames.set(inode, (addedNames.get(inode) ?? 0) + by)
  }

  function cutPower(halt: number): void {
    const files: PowerLoss['files'] = []
    for (const [file, { pages }] of unsynced) {
      const firstNames = file.startNames.length || (file.firstBytes && file.moves[0] !== file.madeBy ? 1 : 0)
      if (firstNames + (addedNames.get(file) ?? 0) > 0) files.push({ file, pages, pageCount: pages.length })
    }
    losses.push({ halt, files })
  }

  for (const [index, change] of changes.entries()) {
    if (change.kind === 'write') wrote(inodes.get(change.inode), change)
    else if (change.kind === 'sync-all') {
      cutPower(index)
      for (const file of [...unsynced.keys()]) synced(file, index)
    } else if (change.kind === 'sync') {
      cutPower(index)
      const file = inodes.get(change.inode)
      if (history.syncedUpTo(file, index + 1) > history.syncedUpTo(file, index)) synced(file, index)
    } else if ('to' in change || 'from' in change) {
      for (const inode of Object.values(history.unnamed.get(index) ?? {})) countName(inode, -1)
      for (const number of [change.inode, change.swapped]) if (number !== undefined) countName(inodes.get(number), 1)
    }
  }
  cutPower(changes.length)
  return losses
}
