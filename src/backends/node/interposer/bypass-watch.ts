import { constants } from 'node:fs'
import type { DiskModel } from '../../../faults/disk-model.ts'
import { type DecidedCall, namesOf } from '../../../faults/ledger.ts'
import { childPath, parentPath } from '../../../fs/byte-path.ts'
import { HOME, isTemporary, toAbsolute } from '../../../fs/layout.ts'
import { realFs } from '../../../fs/real-fs.ts'
import { linkedNamesOf, START_TIME_MS } from '../../../fs/tree-source.ts'
import { CannotRun } from '../../../run/cannot-run.ts'
import type { Notes } from '../../../run/run.ts'
import type { StartTree } from '../../../sandbox/start-tree.ts'
import type { TreeChanges } from '../../../sandbox/tree-changes.ts'
import { addUse, noUsedPaths, type UsedPaths } from '../../../sandbox/used-paths.ts'
import { catchErrno } from './libuv/uv-error.ts'

/** These built-in modules access files from native code, and give no sign of it. */
export const BUILT_INS_WITH_OWN_IO: readonly string[] = ['sqlite', 'wasi']

const isLoaded = (name: string): boolean => Reflect.get(process, 'moduleLoadList').includes(`NativeModule ${name}`)

const OPENS_TO_CHANGE = constants.O_WRONLY | constants.O_RDWR | constants.O_CREAT | constants.O_TRUNC

/** Detects I/O that reached the sandbox without going through the interposer. */
export class BypassWatch {
  /** Names what the workload started that does its own I/O, such as `a child process`. */
  readonly uncovered = new Set<string>()
  /** On memfs, these directories also exist on the disk, so that they can be the working directory. */
  readonly directoriesOnDisk = new Set<string>()
  readonly #dir: string
  readonly #start: StartTree
  readonly #disk: DiskModel | undefined
  readonly #isStrict: boolean
  readonly #used = new Set<string>()
  readonly #paths = noUsedPaths()
  /** The recorded calls explain a change to any of these names. */
  readonly #changed = new Set<string>()
  readonly #moved = new Set<string>()
  readonly #readUnseen: string[] = []
  #hasLinks = false

  /** `disk` is given only for a sandbox on the real disk. With `isStrict`, more things count as signs of a bypass. */
  constructor(dir: string, start: StartTree, disk: DiskModel | undefined, isStrict: boolean) {
    this.#dir = dir
    this.#start = start
    this.#disk = disk
    this.#isStrict = isStrict
  }

  noteCall({ call, record }: DecidedCall): void {
    if (record.bytes !== undefined) return
    addUse(this.#paths, record.op, record.path, record.resolved)
    if (record.dest !== undefined) addUse(this.#paths, record.op, record.dest)
    if (record.op === 'stat' || record.op === 'access') return
    const onlyReads = record.op === 'close' || (record.op === 'open' && !((call.flags ?? 0) & OPENS_TO_CHANGE))
    if (!onlyReads || !this.#isStrict) for (const name of namesOf(record)) this.#changed.add(name)
    for (const name of namesOf(record)) (record.op === 'rename' ? this.#moved : this.#used).add(name)
    this.#hasLinks ||= record.op === 'link'
  }

  /** Binding a socket creates a file without a call to `node:fs`. */
  noteSocket(path: string): void {
    this.#changed.add(path)
  }

  /**
   * Returns undefined if a child or worker may still be running. `sawAll` means that nothing but the recorded calls has
   * reached the sandbox.
   */
  usedPaths(sawAll: boolean): UsedPaths | undefined {
    if (this.uncovered.size > 0) return undefined
    return { ...this.#paths, isWhole: sawAll && !BUILT_INS_WITH_OWN_IO.some(isLoaded) }
  }

  /** Call this before the final tree is read, since reading changes access times. */
  checkReads(): void {
    for (const name of this.#isStrict ? BUILT_INS_WITH_OWN_IO : []) {
      if (isLoaded(name)) this.uncovered.add(`node:${name}`)
    }
    if (!this.#disk || this.uncovered.size === 0) return
    for (const [file, { type }] of this.#start.walk()) {
      if (type !== 'file' || this.#isExplained(file, this.#used)) continue
      catchErrno(() => {
        if (realFs.stat(this.#absolute(file), false).atimeMs !== START_TIME_MS) this.#readUnseen.push(file)
      })
    }
  }

  /** Returns notes for the report, or throws if some I/O reached the sandbox without going through the interposer. */
  notesOrThrow(changes: TreeChanges): Notes {
    const tops = this.#start.beside.includes(HOME) ? ['.', HOME] : ['.']
    const unseen = this.#disk ? this.#unexplained(changes) : tops.flatMap((top) => this.#onDisk(top))
    // Sockets and caches of native code live in the temporary folder, and nothing there is compared.
    const touched = [...unseen, ...this.#readUnseen].find((file) => !isTemporary(file, this.#start))
    const who = [...this.uncovered].join(' or ')
    if (touched !== undefined) {
      const by = who || 'a child process, a worker or native code'
      throw new CannotRun('backend', `${by} used ${touched} without going through this thread's node:fs`)
    }
    const blind = this.#disk ? '' : ', and on memfs it sees an empty sandbox'
    return who
      ? { uncovered: `the workload started ${who}, whose I/O is not covered${blind}; the ptrace backend covers it` }
      : {}
  }

  #absolute(file: string): string {
    return toAbsolute(file, { root: this.#dir, beside: this.#start.beside })
  }

  #isExplained(file: string, names: Set<string>): boolean {
    const wasMoved = (name: string): boolean => name !== '.' && (this.#moved.has(name) || wasMoved(parentPath(name)))
    const twins = linkedNamesOf(this.#start.lookup(file)) ?? [file]
    return twins.some((name) => names.has(name) || wasMoved(name))
  }

  #unexplained(changes: TreeChanges): string[] {
    const hasOtherSize = ([file, entry]: [string, unknown]): boolean => {
      const { type, size } = Object(entry) as { type?: string; size?: number }
      return type === 'file' && !this.#hasLinks && this.#disk?.fileAt(file)?.size !== size
    }
    return [...changes]
      .filter((change) => !this.#isExplained(change[0], this.#changed) || hasOtherSize(change))
      .map(([file]) => file)
  }

  #onDisk(directory: string): string[] {
    return realFs.readdir(this.#absolute(directory)).flatMap(({ name }) => {
      const child = childPath(directory, name)
      return this.directoriesOnDisk.has(child) ? this.#onDisk(child) : [child]
    })
  }
}
