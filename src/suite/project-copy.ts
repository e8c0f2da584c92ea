// Tests run in a copy of the project, so that neither they nor their child processes change the project's real files.

import fs from 'node:fs'
import path from 'node:path'
import type { Stats } from '../fs/file-system.ts'
import { SUFFIXES } from '../fs/layout.ts'
import { orNothing } from '../fs/or-nothing.ts'
import { realFs } from '../fs/real-fs.ts'
import { realPathOf, selfAndAncestors, tryStat } from '../fs/real-path.ts'
import { IS_WINDOWS } from '../fs/system-paths.ts'
import { projectFolder } from '../os/project-folder.ts'
import { CannotRun } from '../run/cannot-run.ts'
import { copyEntries, entriesAt, makeFolders } from '../sandbox/copy-entry.ts'
import { removeTree } from '../sandbox/write-tree.ts'

const MOST_ENTRIES = 20_000
const MOST_BYTES = 256 << 20
/** Package managers keep these hidden entries in `node_modules`. Any other hidden entry there is a cache. */
const OF_PACKAGE_MANAGERS = /^\.(bin|pnpm|store|modules\.yaml|package-lock\.json|yarn-.*)$/
/** Matches the caches of Vite, tsx and Node, which each run would otherwise have to fill again. */
const OUTLASTS_A_RUN = /^(\.vite.*|tsx-\d+|node-compile-cache)$/

/**
 * Describes one entry of the copy. Without `stats`, it is a file that holds `text`, or else a link to the real entry.
 */
interface Entry {
  real: string
  stats?: Stats
  text?: string
  children?: Map<string, Entry>
}

/** Describes what a copy holds. The listing is read once, and shared by the copies of all jobs. */
export interface ProjectListing {
  top: Entry
  /** These are the project's own files, relative to its root. */
  files: string[]
  /** These top-level entries are too large to copy, and are linked instead. */
  linked: string[]
}

const namesIn = (folder: string): string[] => orNothing(() => realFs.readdir(folder).map(({ name }) => name)) ?? []

function folderOf(real: string, entryOf: (name: string, real: string) => Entry | undefined): Entry {
  const entries = namesIn(real).map((name) => [name, entryOf(name, path.join(real, name))] as const)
  const children = new Map(entries.flatMap(([name, entry]) => (entry ? [[name, entry] as const] : [])))
  return { real, stats: realFs.stat(real, true), children }
}

/** The copy gets its own `node_modules` folder, so that caches stay in the copy. Each package in it is a link. */
const packagesAt = (real: string): Entry =>
  folderOf(real, (name, own) => (name.startsWith('.') && !OF_PACKAGE_MANAGERS.test(name) ? undefined : { real: own }))

/** Git reads the real objects through `info/alternates`, and writes new objects to the copy. */
function borrowedObjects(real: string): Entry {
  const holding = (name: string, child: Entry): Entry => ({
    ...folderOf(real, () => undefined),
    children: new Map([[name, child]]),
  })
  return holding('info', holding('alternates', { real, text: real }))
}

function copyOf(real: string, size: { entries: number; bytes: number }): Entry | undefined {
  const stats = orNothing(() => realFs.stat(real, false))
  size.entries++
  size.bytes += stats?.size ?? 0
  if (!stats || size.entries > MOST_ENTRIES || size.bytes > MOST_BYTES) return undefined
  const name = path.basename(real)
  if (stats.type === 'symlink') return { real, stats }
  // A `.git` file is left out, because it would lead git to the real repository.
  if (stats.type === 'file')
    return name !== '.git' && orNothing(() => realFs.access(real, fs.constants.R_OK) ?? true)
      ? { real, stats }
      : undefined
  if (stats.type !== 'directory') return undefined
  if (name === 'node_modules' && namesIn(real).some((each) => OF_PACKAGE_MANAGERS.test(each))) return packagesAt(real)
  if (name === 'objects' && path.basename(path.dirname(real)) === '.git') return borrowedObjects(real)
  return folderOf(real, (_, child) => copyOf(child, size))
}

function* filesIn({ children, stats }: Entry, relative = ''): Generator<string> {
  if (stats?.type === 'file') yield relative
  for (const [name, child] of children ?? []) yield* filesIn(child, relative ? `${relative}/${name}` : name)
}

/** Lists the project at `root`. In the folders above it, as in a workspace, neighbouring entries become links. */
export function listProject(root: string): ProjectListing {
  if (root === path.dirname(root))
    throw new CannotRun(
      'workload',
      `tests run in a copy of their project, and ${root} cannot be copied; move the project to a folder`,
    )
  const linked: string[] = []
  const isPackages = (real: string): boolean =>
    path.basename(real) === 'node_modules' && tryStat(real, true)?.isDirectory() === true
  const own = folderOf(root, (name, real) => {
    if (isPackages(real)) return packagesAt(real)
    const size = { entries: 0, bytes: 0 }
    const entry = copyOf(real, size)
    if (size.entries <= MOST_ENTRIES && size.bytes <= MOST_BYTES) return entry
    if (name !== '.git') linked.push(name)
    return name === '.git' ? undefined : { real }
  })
  const above = selfAndAncestors(root).slice(1, selfAndAncestors(root).indexOf(projectFolder()) + 1)
  const top = above.reduce((inner, folder) => {
    const isBeside = (real: string): boolean =>
      [...Object.values(SUFFIXES), '.cache', '.private'].some((suffix) => real === root + suffix)
    return folderOf(folder, (name, real) => {
      if (real === inner.real) return inner
      return isPackages(real) ? packagesAt(real) : name === '.git' || isBeside(real) ? undefined : { real }
    })
  }, own)
  return { top, files: [...filesIn(own)], linked }
}

/**
 * Without privileges, Windows can link only to a folder, and only on NTFS. Anything that cannot be linked is copied.
 */
function linkOnWindows(real: string, target: string): void {
  if (tryStat(real, true)?.isDirectory()) orNothing(() => realFs.symlink(target, real, 'junction'))
  if (tryStat(target)?.isSymbolicLink() || !tryStat(real, true)) return
  const source = realPathOf(real)
  copyEntries([...entriesAt(source)], (entry) => target + entry.slice(source.length))
}

/** The stamp changes with a write or a change to a folder's entries, since both update the timestamps. */
const stampOf = (target: string): string | undefined => {
  const stats = tryStat(target)
  return stats && `${stats.ino} ${stats.mode} ${stats.size} ${stats.mtimeMs} ${stats.ctimeMs}`
}

/** Manages one job's copy of the project. Between two runs, only what a run changed is written again. */
export class ProjectCopy {
  readonly mirror: { real: string; copy: string }
  /** The folder around the copy is restored too, since a test may also write to it. */
  readonly #around: Entry
  readonly #stamps = new Map<Entry, string | undefined>()
  readonly #kept: (target: string) => boolean

  /** `folder` is an empty folder that iofault owns. `isKept` selects further paths that a restore must leave alone. */
  constructor({ top }: ProjectListing, folder: string, isKept: (target: string) => boolean) {
    this.#kept = isKept
    this.mirror = { real: top.real, copy: path.join(folder, path.basename(top.real)) }
    const packages = [...selfAndAncestors(path.dirname(top.real)), path.parse(top.real).root].map((each) =>
      path.join(each, 'node_modules'),
    )
    const nearest = packages.find((each) => tryStat(each, true))
    const children = new Map<string, Entry>(nearest ? [['node_modules', { real: nearest }]] : [])
    this.#around = { ...top, children: children.set(path.basename(top.real), top) }
  }

  /** Makes the copy match the project. Existing folders are kept, since a runner may be working in one. */
  restore(entry = this.#around, target = path.dirname(this.mirror.copy)): void {
    const { real, stats, text, children } = entry
    const isSame = this.#stamps.has(entry) && this.#stamps.get(entry) === stampOf(target)
    if (children && stats) {
      if (!isSame) this.#clear(target, children)
      let isChanged = !isSame
      for (const [name, child] of children) {
        const before = this.#stamps.get(child)
        this.restore(child, path.join(target, name))
        isChanged ||= before !== this.#stamps.get(child)
      }
      if (!isChanged) return
      realFs.utimes(target, false, stats.atimeMs, stats.mtimeMs)
      realFs.chmod(target, stats.mode | 0o700)
    } else {
      if (isSame) return
      removeTree(realFs, target)
      if (text !== undefined) fs.writeFileSync(target, text)
      else if (!stats && IS_WINDOWS) linkOnWindows(real, target)
      else if (!stats) realFs.symlink(target, real)
      else if (tryStat(real)) copyEntries([[real, stats]], () => target)
    }
    this.#stamps.set(entry, stampOf(target))
  }

  #clear(target: string, wanted: ReadonlyMap<string, unknown>): void {
    if (!tryStat(target)?.isDirectory()) removeTree(realFs, target)
    clearFolder(target, (name) => wanted.has(name) || this.#kept(path.join(target, name)))
  }
}

/** Creates or empties a folder. Keeps the tools' caches, and the entries that `keeps` selects. */
export function clearFolder(folder: string, keeps: (name: string) => boolean = () => false): void {
  makeFolders(folder)
  realFs.chmod(folder, 0o700)
  for (const name of namesIn(folder))
    if (!keeps(name) && !OUTLASTS_A_RUN.test(name)) removeTree(realFs, path.join(folder, name))
}
