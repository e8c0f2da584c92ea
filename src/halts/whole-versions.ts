import { parentPath } from '../fs/byte-path.ts'
import type { Truncation, Write } from '../run/change-log.ts'
import { idAt } from './build-tree.ts'
import type { History } from './history.ts'
import type { Inode } from './inode.ts'
import { countWhile, lastWhile } from './sorted.ts'

/** The path refers to `inode` from just after the change at `index`. */
export interface Occupant {
  index: number
  inode: Inode | undefined
}

/** Describes the complete versions of a path, which it held whenever the workload had finished writing it. */
export interface WholeVersions {
  /** The ids of the versions are in order, oldest first. */
  ids: Set<string>
  /** Holds the size of each version that was later appended to, keyed by the version's id. */
  appendedTo: Map<string, number>
  mayBeAbsent: boolean
  /** The file was truncated to zero, or another file took its name. */
  isReplaced: boolean
  /** A complete version was changed somewhere other than at its end. */
  isPatched: boolean
}

/** Returns each inode that the path refers to during the run. It follows renames of the path's directories too. */
export function occupantsOf(history: History, path: string): Occupant[] {
  if (path === '.') return [{ index: -1, inode: history.inodes.root }]
  const directories = occupantsOf(history, parentPath(path))
  const all = directories.flatMap(({ index, inode }, at): Occupant[] => {
    if (inode?.type !== 'directory') return [{ index, inode: undefined }]
    const until = directories[at + 1]?.index ?? Infinity
    const { first, changes } = history.inodes.entryOf(inode, path.slice(path.lastIndexOf('/') + 1))
    const earlier = lastWhile(changes, (change) => change.index <= index)
    const later = changes.filter((change) => change.index > index && change.index < until)
    return [{ index, inode: earlier ? earlier.inode : first }, ...later]
  })
  return all.filter(({ inode }, at) => at === 0 || inode !== all[at - 1]?.inode)
}

export function wholeVersionsOf(history: History, occupants: readonly Occupant[]): WholeVersions {
  const isReplaced = occupants.slice(1).some(({ inode }) => inode)
  const versions = { ids: new Set<string>(), appendedTo: new Map(), mayBeAbsent: false, isReplaced, isPatched: false }
  const rests = [...history.checkpoints, history.changes.length]
  for (const [at, { index, inode }] of occupants.entries()) {
    const until = occupants[at + 1]?.index ?? Infinity
    const during = (list: readonly number[]): number[] =>
      list.slice(...[index, until].map((bound) => countWhile(list, (one) => one <= bound)))
    if (inode?.type !== 'file') versions.mayBeAbsent ||= inode !== undefined || during(rests).length > 0
    else {
      const events = [...during(inode.edits), ...during(rests)].sort((a, b) => a - b)
      addVersions(history, versions, { file: inode, from: index + 1, until, events })
    }
  }
  return versions
}

/** Describes the period in which one file has the path. `events` has its edits, the checkpoints and the run's end. */
interface Occupancy {
  file: Inode
  from: number
  until: number
  events: number[]
}

/**
 * A version counts as complete when it is renamed into place or replaced, at a checkpoint, and when a different `open`
 * writes to the file.
 */
function addVersions(history: History, versions: WholeVersions, { file, from, until, events }: Occupancy): void {
  const pages = history.pagesOf(file)
  let isWhole = false
  let hasGrown = false
  let writer: number | undefined

  function finish(upTo: number, mayBeEmpty = false): void {
    if (!mayBeEmpty && pages.sizeAt(upTo) === 0) return
    versions.ids.add(idAt(history, file, upTo))
    isWhole = true
  }

  finish(from, history.changes[from - 1]?.kind === 'rename' && !file.edits.some((index) => index >= from))
  for (const index of events) {
    const change = history.changes[index] as Write | Truncation | { kind: 'checkpoint' } | undefined
    if (!change || change.kind === 'checkpoint') finish(index, true)
    else if (change.kind === 'truncate' && change.size === 0) {
      finish(index)
      versions.isReplaced = true
      isWhole = false
      hasGrown = false
      writer = undefined
    } else {
      if (change.kind === 'write' && (writer ?? change.opening) !== change.opening) finish(index)
      if (change.kind === 'write') writer = change.opening
      if (!isWhole) continue
      const size = pages.sizeAt(index)
      if ((change.kind === 'write' ? change.offset : change.size) < size) versions.isPatched = true
      else if (!hasGrown) versions.appendedTo.set(idAt(history, file, index), size)
      hasGrown = true
    }
  }
  finish(until)
}
