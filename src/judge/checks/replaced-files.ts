import { type HaltChanges, type HaltFile, idAt, walkNames } from '../../halts/build-tree.ts'
import type { History } from '../../halts/history.ts'
import type { Inode } from '../../halts/inode.ts'
import { type Removal, successorsOf } from '../../halts/successors.ts'
import { occupantsOf, type WholeVersions, wholeVersionsOf } from '../../halts/whole-versions.ts'

/**
 * `new` means that the file had no old content to lose. `differs` means that replaying the log does not give the real
 * file.
 */
export type UncheckedReason = 'appended' | 'patched' | 'differs' | 'new'

interface DamagedFile {
  kind: 'not-atomic' | 'data-loss'
  path: string
  message: string
}

/**
 * Checks crash states without `inspect`. It is normal for a log or a database to be neither old nor new, so this checks
 * only the starting files that are truncated to zero, replaced, or removed in favour of a new file.
 */
export class ReplacedFiles {
  /** The run wrote these files, but only `inspect` could judge them. */
  readonly unchecked = new Map<string, UncheckedReason>()
  readonly #history: History
  readonly #differing: ReadonlySet<string>
  readonly #replaced = new Map<string, WholeVersions>()
  readonly #removed = new Map<string, { old: string; successor: string; id: string }>()

  /** `differing` lists the paths at which the replayed final tree differs from the real one. */
  constructor(history: History, differing: Iterable<string> = []) {
    this.#history = history
    this.#differing = new Set(differing)
    for (const path of this.#differing) this.unchecked.set(path, 'differs')
    const end = history.changes.length
    const removals: Removal[] = []
    const newFiles = new Set<string>()
    walkNames(history, { halt: end, reached: end }, (path, found) => {
      const old = history.inodes.atStart(path)
      if (this.#differing.has(path)) return
      if (old?.firstBytes?.length) this.#sort(path, old, removals)
      else if (found && found.inode.edits.length > 0) newFiles.add(path)
    })
    for (const [path, successor] of successorsOf(history, removals)) {
      if (this.#differing.has(successor.path)) continue
      const old = idAt(history, history.inodes.atStart(path) as Inode, 0)
      this.#removed.set(path, { old, successor: successor.path, id: idAt(history, successor.file, end) })
      newFiles.delete(successor.path)
    }
    for (const path of newFiles) this.unchecked.set(path, 'new')
  }

  /** Lists the paths that can be checked. If there are none, no crash state can fail. */
  get checked(): string[] {
    return [...this.#replaced.keys(), ...this.#removed.keys()]
  }

  check(tree: HaltChanges): DamagedFile[] {
    const damaged: DamagedFile[] = []
    const held = new Set([...tree.values()].flatMap((entry) => (entry?.type === 'file' && entry.size ? entry.id : [])))
    for (const [path, versions] of this.#replaced) {
      const entry = tree.get(path)
      if (entry === undefined || (entry?.type === 'file' ? isWhole(entry, versions) : versions.mayBeAbsent)) continue
      // An older version that was moved or copied aside can be restored.
      if ([...versions.ids].some((id, at) => held.has(id) && (at === 0 || at < versions.ids.size - 1))) continue
      const state = entry?.type === 'file' ? describeFile(entry) : 'is missing'
      damaged.push({ kind: 'not-atomic', path, message: `${path} ${state}, and its old content is lost` })
    }
    for (const [path, { old, successor, id }] of this.#removed) {
      if (tree.get(path) !== null || held.has(old) || held.has(id)) continue
      const entry = tree.get(successor)
      const state = entry?.type !== 'file' ? 'is missing' : entry.size === 0 ? 'is empty' : 'is incomplete'
      damaged.push({
        kind: 'data-loss',
        path,
        message: `${path} is gone, and ${successor}, which replaces it, ${state}`,
      })
    }
    return damaged
  }

  #sort(path: string, old: Inode, removals: Removal[]): void {
    const history = this.#history
    const occupants = occupantsOf(history, path)
    const last = occupants.at(-1)
    if (last && !last.inode) {
      const isDeleted = history.changes[last.index]?.kind === 'unlink'
      if (isDeleted && occupants.length === 2 && old.edits.length === 0)
        removals.push({ path, file: old, index: last.index })
    } else if (occupants.length > 1 || old.edits.length > 0) {
      const versions = wholeVersionsOf(history, occupants)
      if (versions.isPatched) this.unchecked.set(path, 'patched')
      else if (versions.isReplaced) this.#replaced.set(path, versions)
      else if (old.edits.length > 0) this.unchecked.set(path, 'appended')
    }
  }
}

function isWhole(file: HaltFile, { ids, appendedTo }: WholeVersions): boolean {
  return ids.has(file.id) || [...appendedTo].some(([id, size]) => size <= file.size && file.idOfFirst(size) === id)
}

function describeFile({ size }: HaltFile): string {
  return size === 0 ? 'is empty' : `holds ${size} bytes that are neither the old content nor the new`
}
