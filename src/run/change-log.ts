import type { TraceRecord } from '../faults/trace.ts'
import type { Range } from '../fs/range-set.ts'

/** Holds the bytes that a run wrote, so that the log does not have to. */
export interface ByteStore {
  /** Copies the bytes to the end of the store, and returns the offset at which they start. */
  append(bytes: Uint8Array): number
  /** Fills all of `into` with the bytes that start at `at`. */
  read(into: Uint8Array, at: number): void
}

/** Describes a file, directory or symbolic link as it was when the run created it or first used it. */
export interface LoggedInode {
  type: 'file' | 'directory' | 'symlink'
  /** The starting tree has the inode at this path, and supplies its mode, target, bytes or entries. */
  startPath?: string
  mode?: number
  target?: string
  /** If the file came from outside the sandbox, its bytes are at this range of the byte store. */
  stored?: { at: number; length: number }
  /** Entries are listed only for a directory that came from outside the sandbox. */
  entries?: [name: string, inode: number][]
}

export interface DirectoryName {
  directory: number
  name: string
}

/**
 * `inode` gets the name `to`, and loses the name `from` unless the change is a `link`. A name outside the sandbox is
 * left out.
 */
export interface NameChange {
  kind: 'create' | 'mkdir' | 'symlink' | 'link' | 'unlink' | 'rmdir' | 'rename'
  call: TraceRecord
  inode?: number
  from?: DirectoryName
  to?: DirectoryName
  /** An exchange leaves this inode at `from`. */
  swapped?: number
}

export interface Write {
  kind: 'write'
  call: TraceRecord
  inode: number
  offset: number
  length: number
  /** The written bytes start at this offset in the byte store. */
  at: number
  /** All writes through one `open` share this number. */
  opening: number
}

export interface Truncation {
  kind: 'truncate'
  call: TraceRecord
  inode: number
  size: number
}

export interface ModeChange {
  kind: 'chmod'
  call: TraceRecord
  inode: number
  mode: number
}

/** A sync is logged when it returns. It covers only the first `covers` changes, which were logged before it began. */
export interface Sync {
  kind: 'sync'
  call: TraceRecord
  inode: number
  covers: number
  dataOnly: boolean
  /** An `msync`, or the second half of an O_SYNC or O_DSYNC write, saves only the bytes in this range. */
  range?: Range
}

export type Change =
  | NameChange
  | Write
  | Truncation
  | ModeChange
  | Sync
  | { kind: 'sync-all'; call?: undefined; covers: number }
  | { kind: 'checkpoint'; call?: undefined }

/** Lists what a run changed, in the order in which its calls returned. The log is plain data. */
export interface ChangeLog {
  /** A change refers to an inode by its index here. The first inode is the sandbox itself. */
  inodes: LoggedInode[]
  changes: Change[]
}
