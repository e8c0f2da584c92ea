import type { TraceRecord } from '../faults/trace.ts'
import type { TreeSource } from '../fs/tree-source.ts'
import type { Change, Truncation } from '../run/change-log.ts'
import type { HaltChanges } from './build-tree.ts'
import type { Halt, HaltTree } from './halt-trees.ts'
import { joinChanges } from './halted-tree.ts'
import type { History } from './history.ts'
import type { InPlace } from './in-place.ts'
import type { Inode } from './inode.ts'

/** Holds the tree that a recovery starts from, and the halts that can leave that tree. */
export interface FirstHalt {
  start: TreeSource
  changes: HaltChanges
  halts: readonly Halt[]
  /** Returns whether the recovery read the file at this path. */
  wasRead(path: string): boolean
}

/** Returns the last call before a halt that removed or truncated a file that the recovery read, such as its journal. */
function lastDiscard(
  { changes, unnamed, inodes }: History,
  { after }: Halt,
  wasRead: FirstHalt['wasRead'],
): TraceRecord | undefined {
  function discardedBy(change: Change, index: number): Inode | undefined {
    if (change.kind === 'unlink') return unnamed.get(index)?.from
    const file = change.kind === 'truncate' ? inodes.get(change.inode) : undefined
    return (change as Truncation).size < (file?.firstBytes?.length ?? 0) ? file : undefined
  }
  return changes.findLast((change, index) => {
    const path = after && change.call && change.call.seq <= after.seq && discardedBy(change, index)?.startPath
    return path && wasRead(path)
  })?.call
}

/** A recovery that cannot be repeated has usually discarded something too early, so that call is blamed for a kill. */
function causeOfKill(recovery: History, halt: Halt, { wasRead }: FirstHalt): InPlace | undefined {
  const call = halt.inPlace && lastDiscard(recovery, halt, wasRead)
  if (!call) return halt.inPlace
  return { kind: 'in-place', key: `in place ${call.location ?? call.path}`, path: call.path, call, isDiscard: true }
}

/**
 * Expresses the tree of a halt during recovery as a tree of the first run. It keeps the first halt's checkpoint count.
 */
export function afterFirstHalt(tree: HaltTree, recovery: History, first: FirstHalt): HaltTree {
  const [halt] = tree.halts as [Halt]
  const inPlace = causeOfKill(recovery, halt, first)
  return {
    ...tree,
    changes: () => joinChanges(first.start, first.changes, tree.changes()),
    halts: first.halts.map((earlier) => ({ ...halt, inPlace, checkpoints: earlier.checkpoints, earlier })),
  }
}
