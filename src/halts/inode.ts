import type { LoggedInode, Sync } from '../run/change-log.ts'
import type { Extent } from './extents.ts'

/** Tracks one name in one directory through the entire run. */
export interface NameHistory {
  first: Inode | undefined
  changes: { index: number; inode: Inode | undefined }[]
}

/**
 * Collects everything that the log does to one inode. Changes are given by their index in the log, in ascending order.
 */
export class Inode {
  readonly type: LoggedInode['type']
  startPath: string | undefined
  /** The inode has these names in the starting tree. There are several if it has hard links. */
  startNames: readonly string[] = []
  mode: number
  target = ''
  firstBytes: Extent | undefined
  /** This change first gave the inode a name. An inode of the starting tree has none. */
  madeBy: number | undefined
  /** A directory lists only the names that change, or that lead to something that changes. */
  readonly entries = new Map<string, NameHistory>()
  readonly entryChanges: number[] = []
  /** These renames and links gave the inode a name. */
  readonly moves: number[] = []
  /** An edit is a write or a truncation. */
  readonly edits: number[] = []
  readonly truncations: number[] = []
  readonly modeChanges: number[] = []
  /** Once the sync at `index` has returned, the inode's edits before `upTo` are on the disk. */
  readonly syncs: { index: number; upTo: number }[] = []
  /** These syncs covered only a range, and left other writes unsynced. */
  readonly rangeSyncs: { index: number; sync: Sync }[] = []

  constructor(type: LoggedInode['type'], mode = type === 'file' ? 0o644 : 0o755) {
    this.type = type
    this.mode = mode
  }
}
