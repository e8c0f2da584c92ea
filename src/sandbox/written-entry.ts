import type fs from 'node:fs'
import { parentPath } from '../fs/byte-path.ts'
import { type Layout, toAbsolute } from '../fs/layout.ts'
import { realFs } from '../fs/real-fs.ts'
import { tryStat } from '../fs/real-path.ts'
import type { UsedPaths } from './used-paths.ts'

/** Describes an entry of a starting tree that has been written to the disk. */
export interface WrittenEntry {
  path: string
  /** The stats were taken before the run. No call can change an entry without changing its `ctime`. */
  stats: fs.Stats
  /** The file has hard links, so a call on another of its names can change it. */
  isLinked?: boolean
  /** Only a directory has children. The key is the child's path. */
  children?: Map<string, WrittenEntry>
}

export const statsAt = (path: string, layout: Layout): fs.Stats | undefined => tryStat(toAbsolute(path, layout))

const COMPARED = ['ino', 'ctimeMs', 'mtimeMs', 'atimeMs', 'mode', 'size', 'nlink'] as const

/**
 * A non-executable file can change only through a traced call, but other entries can change without one.
 * The kernel reads programs and follows links by itself, which updates their access times, and `bind` adds a name.
 */
const needsCallToChange = ({ stats }: WrittenEntry): boolean => stats.isFile() && !(stats.mode & 0o111)

/** Finds out what a run did to the entries that were written for it. */
export class TouchedEntries {
  /** The set holds the entries that changed, even if only in a timestamp, and the directories above them. */
  readonly paths = new Set<string>()
  /** A file changed although no call named it. */
  hasUnexplained = false
  readonly #gone = new Set<string>()
  readonly #top: WrittenEntry
  readonly #layout: Layout
  readonly #used: UsedPaths | undefined

  /** With `trustsCalls`, files that no call named are not checked. */
  constructor(top: WrittenEntry, layout: Layout, used: UsedPaths | undefined, trustsCalls: boolean) {
    this.#top = top
    this.#layout = layout
    this.#used = used
    this.#visit(top, trustsCalls && used?.isWhole === true, false)
  }

  /** Returns whether this directory or one above it is no longer a directory. Its path may then lead anywhere. */
  isGone(path: string): boolean {
    return this.#gone.has(path) || (path !== '.' && this.isGone(parentPath(path)))
  }

  /** Adds the entries that a run with these calls may see. */
  addSeen(used: UsedPaths | undefined): void {
    const add = (entry: WrittenEntry, isListed: boolean): boolean => {
      const { path, children } = entry
      if (!used?.isWhole || used.renamed.has(path)) return this.#addAll(entry)
      let isSeen = isListed || used.named.has(path)
      for (const child of children?.values() ?? []) if (add(child, used.opened.has(path))) isSeen = true
      if (isSeen) this.paths.add(path)
      return isSeen
    }
    add(this.#top, false)
  }

  #visit(entry: WrittenEntry, trustsCalls: boolean, isInRenamed: boolean): boolean {
    if (entry.isLinked) return this.#addAll(entry)
    const { path, stats, children } = entry
    const isExplained = isInRenamed || !needsCallToChange(entry) || this.#used?.named.has(path)
    if (trustsCalls && !isExplained) return false
    const now = statsAt(path, this.#layout)
    if (children && !now?.isDirectory()) {
      this.#gone.add(path)
      return this.#addAll(entry)
    }
    if (now && !isInRenamed && this.#undoesRead(entry, now)) return false
    let isTouched = !now || COMPARED.some((key) => now[key] !== stats[key]) || this.#used?.mapped.has(path) === true
    if (!isExplained && now?.ctimeMs !== stats.ctimeMs) this.hasUnexplained = true
    const isRenamed = isInRenamed || this.#used?.renamed.has(path) === true
    for (const child of children?.values() ?? []) if (this.#visit(child, trustsCalls, isRenamed)) isTouched = true
    if (isTouched) this.paths.add(path)
    return isTouched
  }

  /** Restores the access time of a file that was only read. Returns whether it did. */
  #undoesRead(entry: WrittenEntry, now: fs.Stats): boolean {
    const { path, stats } = entry
    const mayBeMapped = this.#used && (!this.#used.isWhole || this.#used.mapped.has(path))
    const differing = COMPARED.filter((key) => now[key] !== stats[key])
    if (mayBeMapped || !now.isFile() || differing.join() !== 'atimeMs') return false
    realFs.utimes(toAbsolute(path, this.#layout), false, stats.atimeMs, stats.mtimeMs)
    entry.stats = statsAt(path, this.#layout) ?? stats
    return true
  }

  #addAll({ path, children }: WrittenEntry): true {
    this.paths.add(path)
    for (const child of children?.values() ?? []) this.#addAll(child)
    return true
  }
}
