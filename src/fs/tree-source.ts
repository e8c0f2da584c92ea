import type { Range } from './range-set.ts'

export type SourceEntry = {
  /** Default: `START_TIME_MS`. */
  mtimeMs?: number
} & (
  | {
      type: 'file'
      mode: number
      size: number
      /** Given if it has hard links: all its names. Each of them has this same list. */
      names?: readonly string[]
    }
  | { type: 'directory'; mode: number }
  | { type: 'symlink'; target: string }
)

/** All the names of a file with hard links. Undefined for any other entry. */
export const linkedNamesOf = (entry: SourceEntry | undefined): readonly string[] | undefined =>
  entry?.type === 'file' ? entry.names : undefined

/** A read-only tree that is read on demand. Paths are relative to its root, `.`, and never pass through a link. */
export interface TreeSource {
  lookup(path: string): SourceEntry | undefined
  list(directory: string): string[]
  /** The caller must not change the bytes. */
  read(file: string): Uint8Array
  /** Of a tree whose files may be too large to read whole. */
  readPart?(file: string, range: Range): Uint8Array
}

/** The times in a starting tree, other than those that `setup` gave, so that an archive of it comes out the same each run. */
export const START_TIME_MS = Date.UTC(2020, 0, 1)
