import path from 'node:path'
import type { DiskModel } from '../faults/disk-model.ts'
import { namesOf } from '../faults/ledger.ts'
import type { TraceRecord } from '../faults/trace.ts'
import { childPath, parentPath } from '../fs/byte-path.ts'
import { realFs } from '../fs/real-fs.ts'
import { START_TIME_MS } from '../fs/tree-source.ts'
import { CannotRun } from '../run/cannot-run.ts'
import type { StartTree } from '../sandbox/start-tree.ts'
import type { TreeChanges } from '../sandbox/tree-changes.ts'
import { catchErrno } from './libuv/uv-error.ts'

/** Looks for I/O that reached the sandbox around the interposer. */
export class BypassWatch {
  /** What the workload started that does its I/O by itself, such as `a child process`. */
  readonly uncovered = new Set<string>()
  /** On memfs: directories that exist on the disk too, so that the process can work in them. */
  readonly directoriesOnDisk = new Set<string>()
  readonly #dir: string
  readonly #start: StartTree
  readonly #disk: DiskModel | undefined
  readonly #used = new Set<string>()
  readonly #moved = new Set<string>()
  readonly #readUnseen: string[] = []
  #hasLinks = false

  /** `disk` is given where the sandbox is on the real disk. */
  constructor(dir: string, start: StartTree, disk: DiskModel | undefined) {
    this.#dir = dir
    this.#start = start
    this.#disk = disk
  }

  noteCall(record: TraceRecord): void {
    if (record.bytes !== undefined || record.op === 'stat' || record.op === 'access') return
    for (const name of namesOf(record)) (record.op === 'rename' ? this.#moved : this.#used).add(name)
    this.#hasLinks ||= record.op === 'link'
  }

  /** Call it before the final tree is read, since reading changes access times. */
  checkReads(): void {
    if (!this.#disk || this.uncovered.size === 0) return
    for (const [file, { type }] of this.#start.walk()) {
      if (type !== 'file' || this.#isExplained(file)) continue
      catchErrno(() => {
        if (realFs.stat(path.join(this.#dir, file), false).atimeMs !== START_TIME_MS) this.#readUnseen.push(file)
      })
    }
  }

  /** Gives notes for the report, or throws if the run did not see all of the workload's I/O. */
  notesOrThrow(changes: TreeChanges): string[] {
    const [touched] = [...(this.#disk ? this.#unexplained(changes) : this.#onDisk('.')), ...this.#readUnseen]
    const who = [...this.uncovered].join(' or ')
    if (touched !== undefined) {
      const by = who || 'a child process, a worker or native code'
      throw new CannotRun('backend', `${by} reached ${touched} without going through this thread's node:fs`)
    }
    const blind = this.#disk ? '' : ', and on memfs it finds the sandbox empty'
    return who ? [`the workload started ${who}, whose I/O is not covered${blind}; the ptrace backend covers it`] : []
  }

  #isExplained(file: string): boolean {
    const wasMoved = (name: string): boolean => name !== '.' && (this.#moved.has(name) || wasMoved(parentPath(name)))
    return this.#used.has(file) || wasMoved(file)
  }

  #unexplained(changes: TreeChanges): string[] {
    const hasOtherSize = ([file, entry]: [string, unknown]): boolean => {
      const { type, size } = Object(entry) as { type?: string; size?: number }
      return type === 'file' && !this.#hasLinks && this.#disk?.fileAt(file)?.size !== size
    }
    return [...changes].filter((change) => !this.#isExplained(change[0]) || hasOtherSize(change)).map(([file]) => file)
  }

  #onDisk(directory: string): string[] {
    return realFs.readdir(path.join(this.#dir, directory)).flatMap(({ name }) => {
      const child = childPath(directory, name)
      return this.directoriesOnDisk.has(child) ? this.#onDisk(child) : [child]
    })
  }
}
