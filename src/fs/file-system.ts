export type EntryType = 'file' | 'directory' | 'symlink' | 'fifo' | 'socket' | 'block-device' | 'character-device'

export interface Stats {
  type: EntryType
  /** Permission bits only, without the type. */
  mode: number
  size: number
  dev: number
  ino: number
  nlink: number
  uid: number
  gid: number
  atimeMs: number
  mtimeMs: number
  ctimeMs: number
  birthtimeMs: number
}

export interface DirectoryEntry {
  name: string
  type: EntryType
}

/** A path, or an open descriptor. */
export type PathOrFd = string | number

/**
 * One method for each op, each behaving as one Linux system call: nothing loops or retries, and a failure is thrown
 * as an error with a `code`.
 *
 * A path is a string that may hold any bytes: one that is not valid UTF-8 is the lone surrogate U+DC00 plus that byte.
 * `follow` says whether a symbolic link at the end of a path is followed, and means nothing for a descriptor.
 */
export interface FileSystem {
  /** `flags` are the `O_` values of `fs.constants`. */
  open(path: string, flags: number, mode: number): number
  /** A `position` of null uses the descriptor's own offset and advances it. */
  read(fd: number, into: Uint8Array, position: number | null): number
  write(fd: number, bytes: Uint8Array, position: number | null): number
  close(fd: number): void
  sync(fd: number, dataOnly: boolean): void
  stat(pathOrFd: PathOrFd, follow: boolean): Stats
  truncate(pathOrFd: PathOrFd, length: number): void
  /** Sorted by the bytes of their names, without `.` and `..`. */
  readdir(path: string): DirectoryEntry[]
  mkdir(path: string, mode: number): void
  rmdir(path: string): void
  rename(path: string, dest: string): void
  unlink(path: string): void
  link(path: string, dest: string): void
  /** Makes `path` a link to `target`. */
  symlink(path: string, target: string): void
  readlink(path: string): string
  chmod(pathOrFd: PathOrFd, mode: number): void
  /** An id of -1 stays as it is. */
  chown(pathOrFd: PathOrFd, follow: boolean, uid: number, gid: number): void
  utimes(pathOrFd: PathOrFd, follow: boolean, atimeMs: number, mtimeMs: number): void
  /** `mode` is `F_OK`, or a union of `R_OK`, `W_OK` and `X_OK`. */
  access(path: string, mode: number): void
}

export type Op = keyof FileSystem

/** The same calls, completing later. */
export type AsyncFileSystem = {
  [Name in Op]: (...args: Parameters<FileSystem[Name]>) => Promise<ReturnType<FileSystem[Name]>>
}
