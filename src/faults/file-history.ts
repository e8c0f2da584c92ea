import type { FileState } from './file-state.ts'
import type { Name } from './name-tree.ts'

/** Holds what the calls of a run show about one path, beyond what the final tree shows. */
export interface FileFacts {
  failedWrite?: FileState['failedWrite']
  /**
   * The file now at the path had this size when it was renamed. The size is missing if the file's last write had failed
   * by then, or if any of those bytes were lost.
   */
  sizeWhenRenamed?: number
  /** Describes the file that was at the path at the start. `wasReplaced` means emptied, removed or renamed over. */
  old?: { wasRead: boolean; wasReplaced: boolean }
  /**
   * Lists the sizes of the finished files that replaced the old one. A file counts as finished when it is renamed to
   * the path, or when it is itself replaced.
   */
  versions?: number[]
}

const MOST_VERSIONS = 1000

/** Tracks what happens to the starting tree's files. */
export class FileHistory {
  readonly #paths = new Map<string, { old: FileState; versions: Set<number> }>()
  readonly #removed = new WeakSet<FileState>()

  track(startPath: string, file: FileState): void {
    this.#paths.set(startPath, { old: file, versions: new Set() })
  }

  /** Records the file at `path` as a finished version, because the workload is moving it there or replacing it. */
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

  /** Omits the paths that have nothing to report. */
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
