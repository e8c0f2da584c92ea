import type { FileState } from './file-state.ts'
import type { Name } from './name-tree.ts'

/** What the calls of a run show of one path, beyond what the final tree does. */
export interface FileFacts {
  failedWrite?: FileState['failedWrite']
  /** How much of the file that is there now came by a rename, if all of that was written and none lost. */
  sizeWhenRenamed?: number
  /** Of the file that was there at the start. `wasReplaced`: it was emptied, removed or renamed over. */
  old?: { wasRead: boolean; wasReplaced: boolean }
  /** The sizes of the finished files that took its place: those renamed there, and those replaced in their turn. */
  versions?: number[]
}

const MOST_VERSIONS = 1000

/** Follows what becomes of the starting tree's files. */
export class FileHistory {
  readonly #paths = new Map<string, { old: FileState; versions: Set<number> }>()
  readonly #removed = new WeakSet<FileState>()

  met(startPath: string, file: FileState): void {
    this.#paths.set(startPath, { old: file, versions: new Set() })
  }

  /** The file at `path` is as the workload meant it to be, since it is being put there or replaced. */
  finished(path: string, file: FileState): void {
    const history = this.#paths.get(path)
    const isOld = history?.old === file && !file.wasEmptied
    if (history && !isOld && history.versions.size < MOST_VERSIONS) history.versions.add(file.size)
  }

  removed(path: string, file: FileState): void {
    this.finished(path, file)
    this.#removed.add(file)
  }

  renamedTo(path: string, file: FileState): void {
    file.sizeWhenRenamed = file.failedWrite === 'last' ? undefined : file.size
    this.finished(path, file)
  }

  /** Paths of which nothing is to be said are left out. */
  facts(names: Iterable<Name>): Map<string, FileFacts> {
    const facts = new Map<string, FileFacts>()
    for (const [path, { old, versions }] of this.#paths) {
      const wasReplaced = old.wasEmptied || this.#removed.has(old)
      if (wasReplaced || old.wasRead)
        facts.set(path, { old: { wasRead: old.wasRead, wasReplaced }, versions: [...versions] })
    }
    for (const { path, file } of names) {
      if (!file) continue
      const { failedWrite, lost } = file
      const sizeWhenRenamed =
        (lost.ranges[0]?.[0] ?? Infinity) < (file.sizeWhenRenamed ?? 0) ? undefined : file.sizeWhenRenamed
      if (failedWrite || (sizeWhenRenamed !== undefined && facts.has(path)))
        facts.set(path, { ...facts.get(path), failedWrite, sizeWhenRenamed })
    }
    return facts
  }
}
