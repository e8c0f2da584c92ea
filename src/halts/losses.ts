import type { TraceRecord } from '../faults/trace.ts'
import type { NameChange } from '../run/change-log.ts'
import { groupBy } from '../run/group-by.ts'
import { type DiskState, damagedContent, idAt, walkNames } from './build-tree.ts'
import type { History } from './history.ts'
import { type InPlace, inPlaceAt } from './in-place.ts'
import type { Inode } from './inode.ts'
import { type MissingSync, missingDirectorySync, missingFileSync } from './missing-sync.ts'
import type { MixedVersion } from './page-history.ts'
import { type FileSystemName, SEEN_ON } from './seen-on.ts'
import { firstFrom, lastWhile } from './sorted.ts'
import { isOnDisk, UnsyncedFile } from './unsynced-file.ts'

/**
 * Describes something that had not reached the disk when the power failed: a file's data, an entry's mode, or the name
 * changes in one directory.
 */
export interface Loss {
  what: 'data' | 'names' | 'mode'
  path: string
  /** The message is a phrase such as `the data of out.txt, which is empty`. */
  message: string
  seenOn: readonly FileSystemName[]
  /** This is undefined if nothing depended on the lost change yet. */
  missingSync?: MissingSync
  /** Only lost data has this. It is the in-place change that the data belongs to. */
  inPlace?: InPlace
}

interface FileWithLoss {
  path: string
  file: Inode
  content: MixedVersion
}

export function lossesOf(history: History, state: DiskState): Loss[] {
  const losses: Loss[] = []
  const seen = new Set<Inode>()
  walkNames(history, state, (path, found) => {
    if (!found || seen.has(found.inode)) return
    const file = found.inode
    seen.add(file)
    const content = damagedContent(history, state, file)
    if (content && history.pagesOf(file).idOf(content) !== idAt(history, file, state.halt))
      losses.push(lostData(history, { path, file, content }, state))
    const chmod = file.modeChanges.find((index) => index < state.halt && !isOnDisk(history, index, state))
    if (chmod === undefined) return
    const missingSync = missingFileSync(history, file, chmod, state)
    losses.push({ what: 'mode', path, message: `the new mode of ${path}`, seenOn: SEEN_ON.old, missingSync })
  })
  return [...losses, ...lostNames(history, state)]
}

function lostData(history: History, damaged: FileWithLoss, state: DiskState): Loss {
  const { path, file } = damaged
  const first = firstFrom(file.edits, history.syncedUpTo(file, state.halt)) as number
  // The sync belongs after the writes, and not after the truncation that made room for them.
  const write = file.edits.find((at) => at >= first && at < state.halt && history.changes[at]?.kind === 'write')
  return {
    what: 'data',
    path,
    ...describeData(history, damaged, state),
    missingSync: missingFileSync(history, file, write ?? first, state),
    inPlace: inPlaceAt(history, lastWhile(file.edits, (index) => index < state.halt) as number),
  }
}

function describeData(history: History, damaged: FileWithLoss, state: DiskState): Pick<Loss, 'message' | 'seenOn'> {
  const { path, file, content } = damaged
  const pages = history.pagesOf(file)
  const unsynced = new UnsyncedFile(history, file, state)
  if (pages.idOf(content) !== pages.idOf(unsynced.synced(content.size)))
    return { message: `some pages of ${path}`, seenOn: SEEN_ON.somePages }
  if (content.size > unsynced.leastSize) {
    const message = `the data of ${path}, whose last ${content.size - unsynced.leastSize} bytes read as zeros`
    return { message, seenOn: SEEN_ON.zeros }
  }
  if (content.size > 0) return { message: `the latest changes to ${path}`, seenOn: SEEN_ON.old }
  return { message: `the data of ${path}, which is empty`, seenOn: whereEmpty(history, file, state) }
}

function whereEmpty(history: History, { moves, madeBy }: Inode, state: DiskState): readonly FileSystemName[] {
  const { changes, saved, unnamed, nameChanges } = history
  const move = lastWhile(moves, (index) => isOnDisk(history, index, state))
  if (move !== undefined && saved.savedBy(move) < state.halt) return SEEN_ON.emptyInSyncedDirectory
  if (move !== undefined && (changes[move] as NameChange).swapped !== undefined) return SEEN_ON.emptyAfterExchange
  if (move !== undefined) return unnamed.get(move)?.to ? SEEN_ON.emptyOverOldFile : SEEN_ON.empty
  if (madeBy === undefined || saved.savedBy(madeBy) < state.halt) return SEEN_ON.empty
  const isSyncedFile = (index: number): boolean =>
    index > madeBy && changes[index]?.kind === 'create' && saved.savedBy(index) < state.halt
  return nameChanges.some(isSyncedFile) ? SEEN_ON.emptyBeforeSyncedFile : SEEN_ON.empty
}

function lostNames(history: History, state: DiskState): Loss[] {
  const changeAt = (index: number): NameChange => history.changes[index] as NameChange
  const made = history.nameChanges.filter((index) => index < state.halt)
  const lastOnDisk = made.findLast((index) => isOnDisk(history, index, state)) ?? -1
  const notOnDisk = made.filter((index) => !isOnDisk(history, index, state))
  const byDirectory = groupBy(notOnDisk, (index) => String((changeAt(index).to ?? changeAt(index).from)?.directory))
  return [...byDirectory.values()].map((lost) => {
    // A file is usually created only to be renamed, and the rename is then the change that matters.
    const index = lost.find((at) => changeAt(at).from) ?? (lost[0] as number)
    const { call } = changeAt(index)
    const others = lost.length === 1 ? '' : `, and ${lost.length - 1} more in its directory`
    return {
      what: 'names',
      path: call.dest ?? call.path,
      message: describeCall(call) + others,
      seenOn: index < lastOnDisk ? SEEN_ON.overtakenName : SEEN_ON.old,
      missingSync: missingDirectorySync(history, index, state),
    }
  })
}

function describeCall({ op, path, dest }: TraceRecord): string {
  return `the ${op === 'open' ? 'creation' : op} of ${path}${dest === undefined ? '' : ` to ${dest}`}`
}
