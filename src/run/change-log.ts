import type { TraceRecord } from '../faults/trace.ts'
import type { Range } from '../fs/range-set.ts'

/** Holds the bytes that a run wrote, so that the log need not. */
export interface ByteStore {
  /** Copies the bytes to its end, and returns where they start. */
  append(bytes: Uint8Array): number
  /** Fills the whole of `into`. */
  read(into: Uint8Array, at: number): void
}

/** A file, directory or symbolic link, as it was when the run made it or first met it. */
export interface LoggedInode {
  type: 'file' | 'directory' | 'symlink'
  /** Where the starting tree has it, and so its mode, target, bytes or entries. */
  startPath?: string
  mode?: number
  target?: string
  /** The bytes of a file that came from outside the sandbox. */
  stored?: { at: number; length: number }
  /** The entries of a directory that came from outside the sandbox. */
  entries?: [name: string, inode: number][]
}

export interface DirectoryName {
  directory: number
  name: string
}

/** `inode` gets the name `to`, and the name `from` goes, unless this is a `link`. A place outside is left out. */
export interface NameChange {
  kind: 'create' | 'mkdir' | 'symlink' | 'link' | 'unlink' | 'rmdir' | 'rename'
  call: TraceRecord
  inode?: number
  from?: DirectoryName
  to?: DirectoryName
  /** What an exchange leaves at `from`. */
  swapped?: number
}

export interface Write {
  kind: 'write'
  call: TraceRecord
  inode: number
  offset: number
  length: number
  /** Where the byte store has its bytes. */
  at: number
  /** The same for all writes through one `open`. */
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

/** It stands in the log where it returned, and covers the first `covers` changes: those before it began. */
export interface Sync {
  kind: 'sync'
  call: TraceRecord
  inode: number
  covers: number
  dataOnly: boolean
  /** The only bytes that it saves, where it is an `msync` or the second half of an O_SYNC or O_DSYNC write. */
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

/** What a run changed, in the order in which its calls returned. It is plain data. */
export interface ChangeLog {
  /** A change names an inode by its index here. The first is the sandbox itself. */
  inodes: LoggedInode[]
  changes: Change[]
}
