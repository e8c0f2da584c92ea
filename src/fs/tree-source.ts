import type { Range } from './range-set.ts'

export type SourceEntry = {
  /** The default is `START_TIME_MS`. */
  mtimeMs?: number
} & (
  | {
      type: 'file'
      mode: number
      size: number
      /** A file with hard links lists all its names here. The entries for those names share this same array. */
      names?: readonly string[]
    }
  | { type: 'directory'; mode: number }
  | { type: 'symlink'; target: string }
)

/** Returns all the names of a file with hard links, or undefined for any other entry. */
export const linkedNamesOf = (entry: SourceEntry | undefined): readonly string[] | undefined =>
  entry?.type === 'file' ? entry.names : undefined

/** Provides a read-only tree on demand. Paths are relative to its root, `.`, and never pass through a symlink. */
export interface TreeSource {
  lookup(path: string): SourceEntry | undefined
  list(directory: string): string[]
  /** The caller must not change the bytes. */
  read(file: string): Uint8Array
  /** A tree provides this if its files may be too large to read at once. */
  readPart?(file: string, range: Range): Uint8Array
}

/**
 * Entries in a starting tree have this time unless `setup` set another, so that an archive of the tree is the same in
 * every run.
 */
export const START_TIME_MS = Date.UTC(2020, 0, 1)
