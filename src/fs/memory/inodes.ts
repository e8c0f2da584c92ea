import { randomInt } from 'node:crypto'
import { Volume } from 'memfs'
import { childPath } from '../byte-path.ts'
import type { Stats } from '../file-system.ts'
import { START_TIME_MS, type TreeSource } from '../tree-source.ts'
import { FileBytes } from './file-bytes.ts'

interface Attributes extends Omit<Stats, 'type' | 'size' | 'blocks' | 'dev'> {
  /** If the inode came from the source tree, this is its path in that tree. */
  sourcePath?: string
  /** The inode's content or mode has changed since it was loaded from the source tree. */
  changed?: boolean
  xattrs?: Map<string, Uint8Array>
  /** Each lock is keyed by the open file that holds it. */
  locks?: Map<object, 'exclusive' | 'shared'>
}

export interface FileInode extends Attributes {
  type: 'file'
  bytes: FileBytes
  descriptors: number
}

export interface DirectoryInode extends Attributes {
  type: 'directory'
  parent?: DirectoryInode
  /** Holds the names seen so far. Null hides a name that the source tree has. */
  entries: Map<string, Inode | null>
}

export interface SymlinkInode extends Attributes {
  type: 'symlink'
  target: string
}

export type Inode = FileInode | DirectoryInode | SymlinkInode

// The function is saved now, because the code under test may install a fake clock.
export const now: () => number = Date.now

/** Creates inodes, and loads those of the source tree on their first lookup. */
export class Inodes {
  readonly #volume = new Volume()
  readonly #source: TreeSource | undefined
  readonly #uid = process.geteuid?.() ?? 0
  readonly #gid = process.getegid?.() ?? 0
  readonly #linked = new Map<readonly string[], Inode>()
  /** Inode numbers differ between runs, as on a disk, so that content which includes one is recognized as noise. */
  #lastIno = randomInt(1_000_000, 8_000_000)

  constructor(source: TreeSource | undefined) {
    this.#source = source
  }

  /** Once a file with hard links is loaded, it can also have changed under a name that was never looked up. */
  get hasLoadedHardLinks(): boolean {
    return this.#linked.size > 0
  }

  file(mode: number, original?: { path: string; size: number; load: () => Uint8Array }): FileInode {
    const attributes = this.#attributes(mode, original?.path)
    return {
      ...attributes,
      type: 'file',
      descriptors: 0,
      bytes: new FileBytes(this.#volume, attributes.ino, original),
    }
  }

  directory(mode: number, parent?: DirectoryInode, sourcePath?: string): DirectoryInode {
    return { ...this.#attributes(mode, sourcePath), type: 'directory', parent, entries: new Map() }
  }

  symlink(target: string, sourcePath?: string): SymlinkInode {
    return { ...this.#attributes(0o777, sourcePath), type: 'symlink', target }
  }

  child(directory: DirectoryInode, name: string): Inode | undefined {
    const known = directory.entries.get(name)
    if (known !== undefined || directory.sourcePath === undefined) return known ?? undefined
    const loaded = this.#load(directory, childPath(directory.sourcePath, name))
    if (loaded) directory.entries.set(name, loaded)
    return loaded
  }

  children(directory: DirectoryInode): [name: string, inode: Inode][] {
    if (directory.sourcePath !== undefined)
      for (const name of this.#source?.list(directory.sourcePath) ?? []) this.child(directory, name)
    return [...directory.entries].filter((entry): entry is [string, Inode] => entry[1] !== null)
  }

  #load(parent: DirectoryInode, path: string): Inode | undefined {
    const source = this.#source
    const entry = source?.lookup(path)
    if (!source || !entry) return undefined
    if (entry.type === 'symlink') return this.symlink(entry.target, path)
    if (entry.type === 'directory') return this.directory(entry.mode, parent, path)
    const { mode, size, names } = entry
    const twin = names && this.#linked.get(names)
    if (twin) return twin
    const file = this.file(mode, { path, size, load: () => source.read(path) })
    if (names) this.#linked.set(names, Object.assign(file, { nlink: names.length }))
    return file
  }

  #attributes(mode: number, sourcePath: string | undefined): Attributes {
    const time = sourcePath === undefined ? now() : START_TIME_MS
    const { mtimeMs = time } = (sourcePath !== undefined && this.#source?.lookup(sourcePath)) || {}
    const times = { atimeMs: time, mtimeMs, ctimeMs: mtimeMs, birthtimeMs: time }
    return { ino: ++this.#lastIno, mode, nlink: 1, uid: this.#uid, gid: this.#gid, sourcePath, ...times }
  }
}

export function touch(inode: Inode): void {
  inode.mtimeMs = inode.ctimeMs = now()
  inode.changed = true
}

/** Frees a file's bytes once it has neither a name nor a descriptor. */
export function freeIfUnused(inode: Inode): void {
  if (inode.type !== 'file' || inode.descriptors > 0) return
  if (inode.nlink === 0) inode.bytes.truncate(0)
  inode.bytes.releaseMemory()
}
