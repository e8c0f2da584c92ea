import type { TraceRecord } from '../faults/trace.ts'
import type { TreeSource } from '../fs/tree-source.ts'
import type { Change, Truncation } from '../run/change-log.ts'
import type { HaltChanges } from './build-tree.ts'
import type { Halt, HaltTree } from './halt-trees.ts'
import { joinChanges } from './halted-tree.ts'
import type { History } from './history.ts'
import type { InPlace } from './in-place.ts'
import type { Inode } from './inode.ts'

/** The tree that a recovery starts from, and the halts that can leave it. */
export interface FirstHalt {
  start: TreeSource
  changes: HaltChanges
  halts: readonly Halt[]
  /** Whether the recovery read a file of that tree. */
  wasRead(path: string): boolean
}

/** The last call before a halt by which the recovery removed or cut a file that it had read, such as its journal. */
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

/** A recovery that cannot be repeated has mostly discarded something too early, so a kill is traced to that call. */
function causeOfKill(recovery: History, halt: Halt, { wasRead }: FirstHalt): InPlace | undefined {
  const call = halt.inPlace && lastDiscard(recovery, halt, wasRead)
  if (!call) return halt.inPlace
  return { kind: 'in-place', key: `in place ${call.location ?? call.path}`, path: call.path, call, isDiscard: true }
}

/** The tree of a halt during recovery, as a tree of the first run. It has the checkpoints of the first halt. */
export function afterFirstHalt(tree: HaltTree, recovery: History, first: FirstHalt): HaltTree {
  const [halt] = tree.halts as [Halt]
  const inPlace = causeOfKill(recovery, halt, first)
  return {
    ...tree,
    changes: () => joinChanges(first.start, first.changes, tree.changes()),
    halts: first.halts.map((earlier) => ({ ...halt, inPlace, checkpoints: earlier.checkpoints, earlier })),
  }
}
