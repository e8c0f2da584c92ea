import type { TraceRecord } from '../faults/trace.ts'
import { parentPath } from '../fs/byte-path.ts'
import type { NameChange } from '../run/change-log.ts'
import type { History } from './history.ts'
import type { Inode } from './inode.ts'
import { firstFrom } from './sorted.ts'
import { isOnDisk, type Moment } from './unsynced-file.ts'

export interface MissingSync {
  kind: 'missing-sync'
  /** The key is the same each time that the same code runs. */
  key: string
  of: 'file' | 'directory'
  /** The file or directory that needs the sync had this path at the time. */
  path: string
  /** This call made the first change that the sync would have saved. */
  after: TraceRecord
  /** The sync must precede this call, checkpoint or end of the run, which depended on the change. */
  before: TraceRecord | 'checkpoint' | 'end'
}

/** Returns the sync that would have saved a file's change at `first`, or undefined if nothing depended on it yet. */
export function missingFileSync(history: History, file: Inode, first: number, moment: Moment): MissingSync | undefined {
  const { changes } = history
  const after = changes[first]?.call as TraceRecord
  const move = firstFrom(file.moves, first)
  const call =
    move !== undefined && isOnDisk(history, move, moment) ? changes[move]?.call : reliantCall(history, first, moment)
  const before = call ?? endOfStep(history, first, moment)
  if (!before) return undefined
  const path = after.resolved ?? after.path
  // A temporary file may have a different name in each run, so the key uses the name that it is moved to.
  const origin = after.location ?? (move === undefined ? path : changes[move]?.call?.dest)
  const key = `sync file ${origin} ${call?.dest === undefined ? '' : (call.location ?? '')}`.trimEnd()
  return { kind: 'missing-sync', key, of: file.type === 'directory' ? 'directory' : 'file', path, after, before }
}

/** Returns the sync that would have saved the name change at `index`, or undefined if nothing depended on it yet. */
export function missingDirectorySync(history: History, index: number, moment: Moment): MissingSync | undefined {
  const { call: after, to } = history.changes[index] as NameChange
  const before = reliantCall(history, index, moment) ?? endOfStep(history, index, moment)
  const path = parentPath((to && after.dest) ?? (after.op === 'open' ? after.resolved : undefined) ?? after.path)
  const key = `sync directory ${after.location ?? path}`
  return before && { kind: 'missing-sync', key, of: 'directory', path, after, before }
}

/**
 * Returns the call that depended on the lost change at `first`. That is the first later removal or move that reached
 * the disk, or else the first such write to another file. The search stops at the next checkpoint.
 */
function reliantCall(history: History, first: number, moment: Moment): TraceRecord | undefined {
  const { changes, checkpoints, inodes } = history
  const lost = changes[first]
  const own = lost && 'inode' in lost ? lost.inode : undefined
  const end = Math.min(moment.halt, firstFrom(checkpoints, first) ?? Infinity)
  let write: TraceRecord | undefined
  for (let index = first + 1; index < end; index++) {
    const change = changes[index]
    if (change?.kind === 'write' && change.inode !== own) {
      if (index < Math.max(moment.reached, history.syncedUpTo(inodes.get(change.inode), moment.halt)))
        write ??= change.call
    } else if (change && 'from' in change && isOnDisk(history, index, moment)) return change.call
  }
  return write
}

function endOfStep(
  { checkpoints, changes }: History,
  first: number,
  { halt }: Moment,
): 'checkpoint' | 'end' | undefined {
  if ((firstFrom(checkpoints, first) ?? Infinity) < halt) return 'checkpoint'
  return halt === changes.length ? 'end' : undefined
}
