import { childPath } from '../fs/byte-path.ts'
import type { FileState } from './file-state.ts'

/** One name in the sandbox. It follows renames, its own and its ancestors', and keeps its last path once removed. */
export class Name {
  path: string
  /** Where it was in the starting tree. Nothing that is made during the run has one. */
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

/** The names that calls have mentioned. A path outside the sandbox is absolute, and is held as one name. */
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

  /** Puts `entry`, or else a fresh empty name, at `path`. */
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
