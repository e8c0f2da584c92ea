import { childPath, parentPath } from '../fs/byte-path.ts'
import { linkedNamesOf, type TreeSource } from '../fs/tree-source.ts'
import type { LoggedInode } from '../run/change-log.ts'
import { STORE } from './extents.ts'
import { Inode, type NameHistory } from './inode.ts'

/** Holds the inodes of a log, and loads those of the starting tree on demand. */
export class InodeTable {
  readonly root = new Inode('directory')
  readonly logged: Inode[]
  readonly #start: TreeSource
  readonly #byStartPath = new Map<string, Inode | undefined>([['.', this.root]])
  readonly #linked = new Map<readonly string[], Inode>()

  constructor(inodes: readonly LoggedInode[], start: TreeSource) {
    this.#start = start
    this.root.startPath = '.'
    this.logged = inodes.map((inode) => this.#take(inode))
    for (const [number, { entries = [] }] of inodes.entries())
      for (const [name, child] of entries) this.get(number).entries.set(name, { first: this.get(child), changes: [] })
  }

  get(number: number): Inode {
    const inode = this.logged[number]
    if (!inode) throw new Error(`the log of changes names inode ${number}, which it does not list`)
    return inode
  }

  /** Returns the inode that the starting tree has at a path. */
  atStart(path: string): Inode | undefined {
    if (!this.#byStartPath.has(path)) this.#byStartPath.set(path, this.#readStart(path))
    return this.#byStartPath.get(path)
  }

  /** Returns the history of a name in a directory, whether or not the log changes that name. */
  entryOf(directory: Inode, name: string): NameHistory {
    const { entries, startPath } = directory
    const first = startPath === undefined ? undefined : this.atStart(childPath(startPath, name))
    return entries.get(name) ?? { first, changes: [] }
  }

  /** Works like `entryOf`, and also adds the name to the directory's `entries`. */
  follow(directory: Inode, name: string): NameHistory {
    const entry = this.entryOf(directory, name)
    directory.entries.set(name, entry)
    return entry
  }

  #take({ type, startPath, mode, target = '', stored }: LoggedInode): Inode {
    let inode = startPath === undefined ? undefined : this.atStart(startPath)
    for (const name of inode?.startNames.filter((each) => this.atStart(each) === inode) ?? [])
      for (let path = name; path !== '.'; path = parentPath(path))
        this.follow(this.atStart(parentPath(path)) as Inode, path.slice(path.lastIndexOf('/') + 1))
    if (!inode) {
      inode = new Inode(type, mode)
      inode.target = target
      inode.firstBytes = stored && { offset: 0, source: STORE, ...stored }
    }
    return inode
  }

  #readStart(path: string): Inode | undefined {
    const entry = this.atStart(parentPath(path))?.type === 'directory' ? this.#start.lookup(path) : undefined
    if (!entry) return undefined
    const names = linkedNamesOf(entry)
    const twin = names && this.#linked.get(names)
    if (twin) return twin
    const inode = new Inode(entry.type, entry.type === 'symlink' ? undefined : entry.mode)
    inode.startPath = path
    inode.startNames = names ?? [path]
    if (names) this.#linked.set(names, inode)
    if (entry.type === 'symlink') inode.target = entry.target
    if (entry.type === 'file')
      inode.firstBytes = { offset: 0, length: entry.size, source: { from: 'start', path }, at: 0 }
    return inode
  }
}
