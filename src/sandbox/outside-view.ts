// This module models the real disk as one run sees it. Copies replace some entries, and the rest are the user's own.

import { dirname } from 'node:path'
import { compareNames, splitPath } from '../fs/byte-path.ts'
import type { DirectoryEntry, EntryType, FileSystem, Stats } from '../fs/file-system.ts'
import { isWithin, OUTSIDE, SUFFIXES } from '../fs/layout.ts'
import { IGNORES_CASE, nameOnDisk } from '../fs/letter-case.ts'
import type { Located } from '../fs/locate.ts'
import { fromNodeStats } from '../fs/node-stats.ts'
import { orNothing } from '../fs/or-nothing.ts'
import { realFs } from '../fs/real-fs.ts'
import { selfAndAncestors, tryStat } from '../fs/real-path.ts'
import { isAboveVolumes, toPosixPath } from '../fs/system-paths.ts'
import { copyEntries, entriesAt, makeFolders } from './copy-entry.ts'
import { privateFolderOf } from './scratch.ts'
import { removeTree } from './write-tree.ts'

/** Lists the outside paths whose copies are in the starting tree. The paths are absolute and contain no links. */
export interface OutsideCopy {
  /** Each path includes everything beneath it. */
  paths: readonly string[]
  /** In these folders, any name that does not exist on the real disk also resolves to the copy. */
  folders: readonly string[]
}

/** Describes where a path leads in the view. */
export interface ResolvedPath {
  /** This is the path as the workload knows it. It is absolute and contains no links. */
  path: string
  /** The entry is stored at this location, which equals `path` unless a copy replaces the entry. */
  location: string
  /** This is the unresolved end of the given path: a final `/` or `/.`, or the names after a non-directory. */
  rest: string
  type: EntryType | undefined
  /** The path names no entry that a call could change or create. */
  isDeadEnd?: boolean
  /** The path leads through too many links. */
  isLoop?: boolean
  /** The path led through a copy, so the kernel would not find the same entry. */
  isRedirected: boolean
}

/** Converts a resolved path for the fault layer. A private copy is reported under the path of the real entry. */
export function locatedAt({ path, location, rest }: ResolvedPath, locate: (absolute: string) => Located): Located {
  const place = locate(location + rest)
  return place.inside ? place : { inside: false, path, resolved: path, fullPath: location + rest }
}

const MAX_LINKS = 40
const MOST_PRIVATE_BYTES = 256 << 20
const MOST_PRIVATE_ENTRIES = 10_000
const STANDARD_STREAM = /^\/proc\/.*\/fd\/[012]$/

const join = (folder: string, name: string): string => (folder === '/' ? `/${name}` : `${folder}/${name}`)

/**
 * An entry has one of two kinds of copy. A copy in the sandbox is faulted and judged. A private copy is made during the
 * run, just before a call would change the real entry, and is thrown away with the run.
 */
export class OutsideView {
  /** The sandbox has a folder for copies, as it does with `sandbox.outside: copy`. */
  readonly hasCopyInSandbox: boolean
  readonly #sandbox: string
  readonly #sandboxFs: FileSystem
  readonly #copyRoot: string
  readonly #privateRoot: string
  readonly #copied: ReadonlySet<string>
  readonly #openFolders: ReadonlySet<string>
  readonly #private = new Set<string>()
  readonly #tooLarge = new Set<string>()
  /** These real folders have a copy somewhere beneath them. */
  readonly #holders = new Set<string>()

  constructor(dir: string, sandboxFs: FileSystem, copy?: OutsideCopy) {
    const sandbox = toPosixPath(dir)
    this.hasCopyInSandbox = copy !== undefined
    this.#sandbox = sandbox
    this.#sandboxFs = sandboxFs
    this.#copyRoot = sandbox + SUFFIXES[OUTSIDE]
    this.#privateRoot = privateFolderOf(sandbox)
    this.#copied = new Set(copy?.paths)
    this.#openFolders = new Set(copy?.folders)
    for (const folder of [...(copy?.paths.map(dirname) ?? []), ...this.#openFolders]) this.#addHolder(folder)
  }

  /** Returns whether the view differs from the real disk at all. */
  get hasCopies(): boolean {
    return this.#holders.size > 0
  }

  /** Returns the paths that got a private copy, or were too large for one. */
  get privatePaths(): string[] {
    return [...this.#private, ...this.#tooLarge]
  }

  holdsCopies(folder: string): boolean {
    return this.#holders.has(folder)
  }

  /** Returns whether a path from the kernel, such as that of a folder or descriptor, belongs to a copy. */
  isCopy(location: string): boolean {
    return isWithin(location, this.#copyRoot) || isWithin(location, this.#privateRoot)
  }

  isInSandbox(location: string): boolean {
    return location.startsWith(this.#sandbox) && !isWithin(location, this.#privateRoot)
  }

  /** Returns the folder in the sandbox that holds the copies from a real folder, if there are any. */
  twinOf(folder: string): string | undefined {
    const twin = this.#copyRoot + folder
    return this.#holders.has(folder) && this.#typeAt(twin) === 'directory' ? twin : undefined
  }

  /** Walks an absolute path as the kernel would. `/proc/self` means the process `pid`. */
  resolve(given: string, follow: boolean, pid = process.pid): ResolvedPath {
    const target = this.#withoutRoot(given)
    const ending = /\/\.\.?\/*$/.test(target) ? '/.' : target.endsWith('/') ? '/' : ''
    const pending = splitPath(target).reverse()
    let isRedirected = target !== given
    let path = '/'
    let links = 0
    for (let name = pending.pop(); name !== undefined; name = pending.pop()) {
      if (name === '..') path = dirname(path)
      if (name === '.' || name === '..') continue
      const folder = path
      path = join(
        folder,
        folder === '/proc' && /^(thread-)?self$/.test(name) ? String(pid) : this.#spelled(folder, name),
      )
      const location = this.#locationOf(path)
      isRedirected ||= location !== path
      const type = this.#typeAt(location)
      if (type === 'directory') continue
      const rest = pending.length > 0 ? `/${pending.toReversed().join('/')}${target.endsWith('/') ? '/' : ''}` : ending
      const link = type === 'symlink' && (pending.length > 0 || follow) ? this.#linkAt(location) : undefined
      if (link === undefined) {
        const isDeadEnd = pending.length > 0 || (ending !== '' && type !== undefined)
        return { path, location, rest, type, isDeadEnd, isRedirected }
      }
      if (++links > MAX_LINKS) return { path, location, rest, type, isDeadEnd: true, isLoop: true, isRedirected }
      path = link.startsWith('/') ? '/' : folder
      isRedirected ||= this.isCopy(link)
      pending.push(...splitPath(this.#withoutRoot(link)).reverse())
    }
    return { path, location: this.#locationOf(path), rest: ending, type: 'directory', isRedirected }
  }

  /** Returns the entries of a folder, each with the location where it is stored. */
  list(folder: string): (DirectoryEntry & { location: string })[] {
    const listingAt = (root: string): (DirectoryEntry & { location: string })[] => {
      const place = root + folder
      const entries = root && this.#typeAt(place) !== 'directory' ? [] : this.#fsOf(place).readdir(place)
      return entries
        .map((entry) => ({ ...entry, location: root + join(folder, entry.name) }))
        .filter(({ name, location }) => this.#locationOf(join(folder, name)) === location)
    }
    return ['', this.#copyRoot, this.#privateRoot].flatMap(listingAt).sort((a, b) => compareNames(a.name, b.name))
  }

  /**
   * Replaces the real entry with a private copy. Returns false if the entry is too large. Use `no bytes` for a file
   * that is about to be removed or emptied. Use `move` for an entry that the run created, to take it off the real disk.
   */
  makePrivate(path: string, how: 'bytes' | 'no bytes' | 'move'): boolean {
    const target = this.#privateRoot + path
    // An earlier run in the same process may have left private copies.
    if (this.#private.size === 0) removeTree(realFs, this.#privateRoot)
    makeFolders(dirname(target))
    const isMoved = how === 'move' && orNothing(() => realFs.rename(path, target) ?? true)
    if (!isMoved && tryStat(path)) {
      const entries: [string, Stats][] = []
      let bytes = 0
      for (const [entry, stats] of entriesAt(path, (child) => this.#private.has(child))) {
        const size = how === 'no bytes' ? 0 : stats.size
        bytes += size
        if (entries.push([entry, { ...stats, size }]) <= MOST_PRIVATE_ENTRIES && bytes <= MOST_PRIVATE_BYTES) continue
        this.#tooLarge.add(path)
        return false
      }
      copyEntries(entries, (entry) => this.#privateRoot + entry)
      if (how === 'move') removeTree(realFs, path)
    }
    this.#private.add(path)
    this.#addHolder(dirname(path))
    return true
  }

  /** A name in another letter case must not let a call bypass the protection of its entry. */
  #spelled(folder: string, name: string): string {
    return IGNORES_CASE && !this.isInSandbox(folder) ? nameOnDisk(folder, name) : name
  }

  #addHolder(folder: string): void {
    for (const above of [...selfAndAncestors(folder), '/']) this.#holders.add(above)
  }

  /** A workload can learn a copy's path from its working directory, and `..` there must lead to the real folder. */
  #withoutRoot(path: string): string {
    const root = [this.#copyRoot, this.#privateRoot].find((each) => isWithin(path, each))
    return root ? path.slice(root.length) || '/' : path
  }

  #locationOf(path: string): string {
    if (!this.hasCopies || isWithin(path, dirname(this.#sandbox))) return path
    const paths = selfAndAncestors(path)
    if (paths.some((each) => this.#private.has(each))) return this.#privateRoot + path
    const isCopied = (each: string): boolean =>
      this.#copied.has(each) || (this.#openFolders.has(dirname(each)) && !tryStat(each))
    return paths.some(isCopied) ? this.#copyRoot + path : path
  }

  #fsOf(location: string): FileSystem {
    return this.isInSandbox(location) ? this.#sandboxFs : realFs
  }

  #typeAt(location: string): EntryType | undefined {
    if (isWithin(dirname(this.#sandbox), location) || isAboveVolumes(location)) return 'directory'
    if (this.#fsOf(location) !== realFs) return orNothing(() => this.#sandboxFs.stat(location, false).type)
    const stats = tryStat(location)
    return stats && fromNodeStats(stats).type
  }

  /** Ignores `/proc` links to pipes and removed files, and the standard streams, which belong to iofault. */
  #linkAt(location: string): string | undefined {
    const link = orNothing(() => this.#fsOf(location).readlink(location))
    if (!link || !isWithin(location, '/proc')) return link
    return link.startsWith('/') && !STANDARD_STREAM.test(location) && tryStat(link) ? link : undefined
  }
}
