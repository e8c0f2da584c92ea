import type { TraceRecord } from '../faults/trace.ts'
import type { NameChange, Truncation } from '../run/change-log.ts'
import type { History } from './history.ts'
import type { Inode } from './inode.ts'
import { lastWhile } from './sorted.ts'

/** A change made in several calls where a reader can see it. No sync mends that. */
export interface InPlace {
  kind: 'in-place'
  /** The same for each time that this code runs. */
  key: string
  path: string
  /** The call that began it: a truncation, a removal, or a first write. */
  call: TraceRecord
}

/** The change in place that the change at `index` is part of. */
export function inPlaceAt(history: History, index: number): InPlace | undefined {
  const change = history.changes[index]
  if (!change?.call) return undefined
  const isOnFile = change.kind === 'write' || change.kind === 'truncate' || change.kind === 'create'
  const first = isOnFile ? beginningOf(history, history.inodes.get(change.inode as number), index) : index
  const call = history.changes[first]?.call as TraceRecord
  const path = call.resolved ?? call.path
  return { kind: 'in-place', key: `in place ${call.location ?? path}`, path, call }
}

function beginningOf(history: History, file: Inode, index: number): number {
  const { changes, inodes } = history
  const truncation = lastWhile(file.truncations, (at) => at <= index)
  if (truncation !== undefined && (changes[truncation] as Truncation).size === 0) return truncation
  const { madeBy = Infinity } = file
  const made = changes[madeBy] as NameChange | undefined
  if (made?.kind !== 'create' || !made.to || madeBy > index) return file.edits[0] ?? index
  const entry = inodes.entryOf(inodes.get(made.to.directory), made.to.name)
  const removal = lastWhile(entry.changes, (one) => one.index < madeBy)
  return entry.first && removal ? removal.index : madeBy
}
