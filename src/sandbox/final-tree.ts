import { locate } from '../fs/locate.ts'
import { type FileContent, keptChunks } from './file-content.ts'
import type { StartTree } from './start-tree.ts'
import { startEntry, type TreeChanges, type TreeEntry } from './tree-changes.ts'

/** Represents the sandbox as a run left it. */
export class FinalTree {
  readonly start: StartTree
  readonly changes: TreeChanges

  constructor(start: StartTree, changes: TreeChanges = new Map()) {
    this.start = start
    this.changes = changes
  }

  at(path: string): TreeEntry | undefined {
    return this.changes.has(path) ? (this.changes.get(path) ?? undefined) : startEntry(this.start, path)
  }

  /**
   * Resolves a path through the tree's links, or returns undefined if it leads outside. `dir` is the sandbox's path.
   */
  resolve(path: string, { follow, dir }: { follow: boolean; dir: string }): string | undefined {
    const readLink = (relative: string): string | undefined => {
      const entry = this.changes.has(relative) ? this.changes.get(relative) : this.start.lookup(relative)
      return entry?.type === 'symlink' ? entry.target : undefined
    }
    const { inside, resolved } = locate(`${dir}/${path}`, { root: dir, follow, readLink })
    return inside ? resolved : undefined
  }

  /** Returns undefined if the path is not a file, or if its bytes were not kept. */
  chunksAt(path: string): Iterable<Uint8Array> | undefined {
    if (!this.changes.has(path)) return this.start.lookup(path)?.type === 'file' ? this.start.chunks(path) : undefined
    const entry = this.changes.get(path)
    return entry?.type === 'file' ? keptChunks(entry) : undefined
  }

  /** Returns whether any file has this content, under any name. */
  hasContent({ size, digest }: { size: number; digest: string }): boolean {
    const isUnchangedCopy = (path: string): boolean =>
      !this.changes.has(path) && (startEntry(this.start, path) as FileContent).digest === digest
    return digestsIn(this.changes).has(digest) || this.start.filesOfSize(size).some(isUnchangedCopy)
  }
}

const digests = new WeakMap<TreeChanges, Set<string>>()

/** The result is cached, because it is needed for each file that a run removes. */
function digestsIn(changes: TreeChanges): Set<string> {
  const known =
    digests.get(changes) ??
    new Set([...changes.values()].flatMap((entry) => (entry?.type === 'file' ? entry.digest : [])))
  digests.set(changes, known)
  return known
}

export const modeOf = (entry: TreeEntry | undefined): number | undefined =>
  entry && 'mode' in entry ? entry.mode : undefined

const QUOTED_BYTES = 60

/** Returns text such as `a file of 5 bytes, "hello"`. */
export function describeEntry(entry: TreeEntry | undefined): string {
  if (!entry) return 'absent'
  if (entry.type === 'symlink') return `a link to ${entry.target}`
  if (entry.type !== 'file') return entry.type === 'directory' ? 'a directory' : 'a special file'
  const text =
    entry.bytes && entry.size > 0 && entry.size <= QUOTED_BYTES ? Buffer.from(entry.bytes).toString() : '\ufffd'
  const content = text.includes('\ufffd') || entry.lostBytes ? '' : `, ${JSON.stringify(text)}`
  const lost = entry.lostBytes ? `, of which ${entry.lostBytes} never reached the disk` : ''
  return `a file of ${entry.size} bytes${content}${lost}`
}
