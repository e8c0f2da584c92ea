import type { TraceRecord } from '../faults/trace.ts'
import type { NameChange, Truncation } from '../run/change-log.ts'
import type { History } from './history.ts'
import type { Inode } from './inode.ts'
import { firstFrom, lastWhile } from './sorted.ts'

/**
 * Describes a change that a reader can see half done, because it takes several calls or one write to several pages. No
 * sync can fix that.
 */
export interface InPlace {
  kind: 'in-place'
  /** The key is the same each time that the same code runs. */
  key: string
  path: string
  /** This call began the change. It is a truncation, a removal, a creation or a first write. */
  call: TraceRecord
  /**
   * The file only grows at its end, after bytes that were written by an earlier run, through an earlier `open`, or
   * before a checkpoint.
   */
  isAppend?: boolean
  /** A recovery made the call, which removes or truncates a file that the first halt left. */
  isDiscard?: boolean
}

/** Returns the in-place change that includes the change at `index`. */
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

/**
 * A new file written through a single `open` does not count. It is an output, which could have had a temporary name.
 */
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
