import { seededChunks } from '../faults/random.ts'
import { childPath, compareNames, parentPath } from '../fs/byte-path.ts'
import { type FixtureView, fixtureView } from '../fs/fixture-view.ts'
import { type BesideName, HOME } from '../fs/layout.ts'
import type { Range } from '../fs/range-set.ts'
import { joined, readChunks } from '../fs/read-whole.ts'
import { realFs } from '../fs/real-fs.ts'
import { IS_WINDOWS } from '../fs/system-paths.ts'
import { type SourceEntry, START_TIME_MS, type TreeSource } from '../fs/tree-source.ts'

/** Holds what is kept of an entry that `setup` leaves, besides its content and mode. */
export interface Identity {
  mtimeMs?: number
  /** Only a file with hard links has this. All its names have the same number. */
  inode?: number
}

/**
 * Describes one entry of a scenario's `files`.
 * Its path is relative to the sandbox, without `.`, `..` or a trailing slash.
 */
export type FileSpec = { path: string; mode?: number } & Identity &
  (
    | { type: 'file'; bytes: Uint8Array }
    | { type: 'generated'; size: number }
    /** The bytes come from a file on the real disk, which outlasts the run. */
    | { type: 'on-disk'; size: number; file: string }
    | { type: 'directory' }
    | { type: 'symlink'; target: string }
    /** Hides what a fixture or an earlier entry has there. */
    | { type: 'absent' }
  )

/** Describes a starting tree as plain data, which can be sent to another process. */
export interface TreeSpec {
  /** The paths are absolute. A later fixture overrides an earlier one. */
  fixture: string[]
  files: FileSpec[]
  seed: number
  /** These top-level entries stand for folders beside the working directory. */
  beside?: readonly BesideName[]
  /** If entries have their own times, whatever a run has changed since gets this later modification time. */
  changedAtMs?: number
}

/** A home folder has these folders before any program has run. Each key is the variable that names the folder. */
export const HOME_FOLDERS = {
  XDG_CONFIG_HOME: '.config',
  XDG_CACHE_HOME: '.cache',
  XDG_DATA_HOME: '.local/share',
  XDG_STATE_HOME: '.local/state',
  ...(IS_WINDOWS && { APPDATA: 'AppData/Roaming', LOCALAPPDATA: 'AppData/Local' }),
}

/** Adds a home or temporary folder to the tree. Entries that already lie under that name become its contents. */
export function withFolder(tree: TreeSpec, name: BesideName): TreeSpec {
  if (tree.beside?.includes(name)) return tree
  const paths = name === HOME ? Object.values(HOME_FOLDERS).map((folder) => `${HOME}/${folder}`) : [name]
  const start = new StartTree(tree)
  const isFree = (path: string): boolean =>
    path === '.' || ((start.lookup(path)?.type ?? 'directory') === 'directory' && isFree(parentPath(path)))
  const folders = paths
    .filter((path) => !start.lookup(path) && isFree(path))
    .map((path): FileSpec => ({ path, type: 'directory' }))
  return { ...tree, files: [...folders, ...tree.files], beside: [...(tree.beside ?? []), name] }
}

const DIRECTORY: SourceEntry = { type: 'directory', mode: 0o755 }
/** Temporary names never repeat, so absent paths are cached only until the cache has this many entries. */
const MOST_WITH_ABSENT = 100_000
const CACHE_BYTES = 64 << 20

function entryOf(spec: FileSpec): SourceEntry | undefined {
  if (spec.type === 'absent') return undefined
  if (spec.type === 'symlink') return { type: 'symlink', target: spec.target }
  if (spec.type === 'directory') return { type: 'directory', mode: spec.mode ?? 0o755 }
  return { type: 'file', mode: spec.mode ?? 0o644, size: spec.type === 'file' ? spec.bytes.length : spec.size }
}

/** Lays a scenario's `files` over its fixtures. Nothing is read or generated until it is needed. */
export class StartTree implements TreeSource {
  readonly #spec: TreeSpec
  readonly #fixture: FixtureView | undefined
  readonly #specs = new Map<string, FileSpec>()
  /**
   * Maps each directory to the names that `files` puts in it, whether `files` lists the directory or only implies it.
   */
  readonly #children = new Map<string, Set<string>>([['.', new Set()]])
  readonly #entries = new Map<string, SourceEntry | undefined>()
  readonly #contents = new Map<string, Uint8Array>()
  readonly #listings = new Map<string, string[]>()
  #namesByInode: Map<number, string[]> | undefined
  #cachedBytes = 0
  #bySize: Map<number, string[]> | undefined

  /** `view` must show the same fixtures. Passing it reuses what it has already read. */
  constructor(spec: TreeSpec, view?: FixtureView) {
    const { fixture, files } = spec
    this.#spec = spec
    this.#fixture = view ?? (fixture.length > 0 ? fixtureView(fixture) : undefined)
    for (const spec of files) {
      this.#specs.set(spec.path, spec)
      for (let path = spec.path; path !== '.'; path = parentPath(path)) {
        const siblings = this.#children.get(parentPath(path)) ?? new Set()
        this.#children.set(parentPath(path), siblings.add(path.slice(path.lastIndexOf('/') + 1)))
      }
    }
  }

  get beside(): readonly BesideName[] {
    return this.#spec.beside ?? []
  }

  /** Returns this tree with more entries laid over it. */
  with(files: readonly FileSpec[] | undefined): StartTree {
    if (!files) return this
    const { changedAtMs: mtimeMs } = this.#spec
    const timed = mtimeMs === undefined ? files : files.map((file) => ({ ...file, mtimeMs }))
    return new StartTree({ ...this.#spec, files: [...this.#spec.files, ...timed] }, this.#fixture)
  }

  lookup(path: string): SourceEntry | undefined {
    if (path === '.') return DIRECTORY
    let entry = this.#entries.get(path)
    if (entry || this.#entries.has(path)) return entry
    entry = this.#find(path)
    if (entry || this.#entries.size < MOST_WITH_ABSENT) this.#entries.set(path, entry)
    return entry
  }

  /** Returns the modification time that a run finds at this path. */
  timeOf(path: string): number {
    return this.lookup(path)?.mtimeMs ?? START_TIME_MS
  }

  /** Returns the names of each file that has hard links. */
  linkedFiles(): string[][] {
    return [...this.#linkedNames().values()].filter((names) => names.length > 1)
  }

  #linkedNames(): Map<number, string[]> {
    if (this.#namesByInode) return this.#namesByInode
    this.#namesByInode = new Map()
    for (const { path, inode } of this.#specs.values()) {
      if (inode === undefined || this.lookup(parentPath(path))?.type !== 'directory') continue
      const names = this.#namesByInode.get(inode) ?? []
      this.#namesByInode.set(inode, names)
      names.push(path)
    }
    return this.#namesByInode
  }

  #entryOf(spec: FileSpec): SourceEntry | undefined {
    const { mtimeMs, inode } = spec
    const entry = entryOf(spec)
    const names = inode === undefined ? undefined : this.#linkedNames().get(inode)
    return entry && { ...entry, ...(mtimeMs !== undefined && { mtimeMs }), ...(names && names.length > 1 && { names }) }
  }

  /** The caller must not change the list. */
  list(directory: string): string[] {
    const names = this.#listings.get(directory) ?? this.#namesIn(directory)
    this.#listings.set(directory, names)
    return names
  }

  #namesIn(directory: string): string[] {
    const inFixture = this.#fixture?.lookup(directory)?.type === 'directory' ? this.#fixture.list(directory) : []
    const names = [...new Set([...inFixture, ...(this.#children.get(directory) ?? [])])]
    return names.filter((name) => this.#specs.get(childPath(directory, name))?.type !== 'absent').sort(compareNames)
  }

  read(file: string): Uint8Array {
    const spec = this.#specs.get(file)
    if (spec?.type === 'file') return spec.bytes
    let bytes = this.#contents.get(file)
    if (bytes) return bytes
    const entry = this.lookup(file)
    if (entry?.type !== 'file') throw new Error(`the starting tree has no file ${file}`)
    bytes = joined(this.chunks(file), entry.size)
    if (this.#cachedBytes + bytes.length <= CACHE_BYTES) {
      this.#cachedBytes += bytes.length
      this.#contents.set(file, bytes)
    }
    return bytes
  }

  /** Returns the path on the real disk that holds a file's bytes, if there is one. */
  fileOnDisk(file: string): string | undefined {
    const spec = this.#specs.get(file)
    return spec ? (spec.type === 'on-disk' ? spec.file : undefined) : this.#fixture?.fileOf(file)
  }

  /** Returns a file's bytes in chunks, without loading them all. The caller must not change them. */
  chunks(file: string, [from, to]: Range = [0, Infinity]): Iterable<Uint8Array> {
    const spec = this.#specs.get(file)
    const held = spec?.type === 'file' ? spec.bytes : this.#contents.get(file)
    if (held) return [held.subarray(from, to)]
    if (spec?.type === 'generated') return seededChunks([from, Math.min(to, spec.size)], this.#spec.seed, file)
    return readChunks(realFs, this.fileOnDisk(file) as string, [from, to])
  }

  readPart(file: string, [from, to]: Range): Uint8Array {
    return joined(this.chunks(file, [from, to]), to - from)
  }

  /** Yields every entry beneath `directory`, each directory before its contents. */
  *walk(directory = '.'): Generator<[path: string, entry: SourceEntry]> {
    for (const name of this.list(directory)) {
      const path = childPath(directory, name)
      const entry = this.lookup(path)
      if (entry) yield [path, entry]
      if (entry?.type === 'directory') yield* this.walk(path)
    }
  }

  filesOfSize(size: number): readonly string[] {
    if (!this.#bySize) {
      this.#bySize = new Map()
      for (const [path, entry] of this.walk()) {
        if (entry.type !== 'file') continue
        const paths = this.#bySize.get(entry.size) ?? []
        this.#bySize.set(entry.size, paths)
        paths.push(path)
      }
    }
    return this.#bySize.get(size) ?? []
  }

  #find(path: string): SourceEntry | undefined {
    if (this.lookup(parentPath(path))?.type !== 'directory') return undefined
    const spec = this.#specs.get(path)
    if (spec) return this.#entryOf(spec)
    const inFixture = this.#fixture?.lookup(path)
    return this.#children.has(path) && inFixture?.type !== 'directory' ? DIRECTORY : inFixture
  }
}
