import type { TraceRecord } from '../faults/trace.ts'
import type { NameChange, Truncation } from '../run/change-log.ts'
import type { History } from './history.ts'
import type { Inode } from './inode.ts'
import { firstFrom, lastWhile } from './sorted.ts'

/** A change made in several calls, or in one write to several pages, where a reader can see it. No sync mends that. */
export interface InPlace {
  kind: 'in-place'
  /** The same for each time that this code runs. */
  key: string
  path: string
  /** The call that began it: a truncation, a removal, or a first write. */
  call: TraceRecord
  /** The file only grows at its end, from what an earlier run, opening or step left. */
  isAppend?: boolean
  /** The call is a recovery's, and removes or cuts a file that the first halt left. */
  isDiscard?: boolean
}

/** The change in place that the change at `index` is part of. */
export function inPlaceAt(history: History, index: number): InPlace | undefined {
  const change = history.changes[index]
  if (!change?.call) return undefined
  const isOnFile = change.kind === 'write' || change.kind === 'truncate' || change.kind === 'create'
  const file = isOnFile ? history.inodes.get(change.inode as number) : undefined
  const first = file ? beginningOf(history, file, index) : index
  const call = history.changes[first]?.call as TraceRecord
  const path = call.resolved ?? call.path
  return {
    kind: 'in-place',
    key: `in place ${call.location ?? path}`,
    path,
    call,
    isAppend: file && isAppendedTo(history, file),
  }
}

const appendedTo = new WeakMap<Inode, boolean>()

/** A new file that is written through one opening is an output, which can be made under another name. */
function isAppendedTo({ changes, checkpoints }: History, file: Inode): boolean {
  const known = appendedTo.get(file)
  if (known !== undefined) return known
  const { edits, firstBytes, startPath } = file
  const writes = edits.map((index) => changes[index]).filter((edit) => edit?.kind === 'write')
  const endBefore = (at: number): number => {
    const { offset = 0, length = 0 } = writes[at - 1] ?? firstBytes ?? {}
    return offset + length
  }
  const grows = writes.length === edits.length && writes.every(({ offset }, at) => offset === endBefore(at))
  const isResumed =
    startPath !== undefined ||
    writes.some(({ opening }) => opening !== writes[0]?.opening) ||
    (firstFrom(checkpoints, edits[0] ?? 0) ?? Infinity) < (edits.at(-1) ?? 0)
  appendedTo.set(file, grows && isResumed)
  return grows && isResumed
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
