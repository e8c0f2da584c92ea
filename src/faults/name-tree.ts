import { childPath } from '../fs/byte-path.ts'
import type { FileState } from './file-state.ts'

/**
 * Represents one name in the sandbox. Its path follows renames of the entry and of its ancestors. A removed name keeps
 * its last path.
 */
export class Name {
  path: string
  /** The entry had this path in the starting tree. An entry created during the run has none. */
  startPath: string | undefined
  file: FileState | undefined
  readonly children = new Map<string, Name>()

  constructor(path: string, startPath: string | undefined) {
    this.path = path
    this.startPath = startPath
  }

  moveTo(path: string): void {
    this.path = path
    for (const [name, child] of this.children) child.moveTo(childPath(path, name))
  }

  *walk(): Generator<Name> {
    yield this
    for (const child of this.children.values()) yield* child.walk()
  }
}

/** Holds the names that calls have used. A path outside the sandbox is absolute, and is stored as a single name. */
export class NameTree {
  readonly root = new Name('.', '.')

  get(path: string): Name {
    if (path === '.') return this.root
    const [parent, name] = this.#split(path)
    let child = parent.children.get(name)
    if (!child) {
      child = new Name(
        path,
        parent.startPath === undefined || isOutside(path) ? undefined : childPath(parent.startPath, name),
      )
      parent.children.set(name, child)
    }
    return child
  }

  /** Puts `entry` at `path`. Without `entry`, it puts a new name there that has no file. */
  put(path: string, entry: Name = new Name(path, undefined)): Name {
    const [parent, name] = this.#split(path)
    parent.children.set(name, entry)
    entry.moveTo(path)
    return entry
  }

  #split(path: string): [parent: Name, name: string] {
    const slash = isOutside(path) ? -1 : path.lastIndexOf('/')
    return [slash < 0 ? this.root : this.get(path.slice(0, slash)), path.slice(slash + 1)]
  }
}

export function isOutside(path: string): boolean {
  return path.startsWith('/')
}
