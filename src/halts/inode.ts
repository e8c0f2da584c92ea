import type { LoggedInode, Sync } from '../run/change-log.ts'
import type { Extent } from './extents.ts'

/** One name in one directory, through the whole run. */
export interface NameHistory {
  first: Inode | undefined
  changes: { index: number; inode: Inode | undefined }[]
}

/** All that the log does to one inode. A number is an index into the log's changes, and each list ascends. */
export class Inode {
  readonly type: LoggedInode['type']
  startPath: string | undefined
  /** All its names in the starting tree, which are several if it has hard links. */
  startNames: readonly string[] = []
  mode: number
  target = ''
  firstBytes: Extent | undefined
  /** The change that first gave it a name, unless the starting tree has it. */
  madeBy: number | undefined
  /** The names in it that change, or that lead to something that does. */
  readonly entries = new Map<string, NameHistory>()
  readonly entryChanges: number[] = []
  /** The renames and links that gave it a name. */
  readonly moves: number[] = []
  /** Writes and truncations. */
  readonly edits: number[] = []
  readonly truncations: number[] = []
  readonly modeChanges: number[] = []
  /** Once the sync at `index` has returned, its edits before `upTo` are on the disk. */
  readonly syncs: { index: number; upTo: number }[] = []
  /** The syncs of a range that left other writes unsynced. */
  readonly rangeSyncs: { index: number; sync: Sync }[] = []

  constructor(type: LoggedInode['type'], mode = type === 'file' ? 0o644 : 0o755) {
    this.type = type
    this.mode = mode
  }
}
