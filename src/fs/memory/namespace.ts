import path from 'node:path'
import { encodePath, splitPath } from '../byte-path.ts'
import { failWith } from './call-failure.ts'
import { type DirectoryInode, freeIfUnused, type Inode, type Inodes, now, touch } from './inodes.ts'
import { checkAccess, SEARCH, WRITE } from './permissions.ts'

const NAME_MAX = 255
export const PATH_MAX = 4095
const MAX_LINKS = 40

/** Identifies the last name of a path, and the directory that contains it. */
export interface PathEnd {
  parent: DirectoryInode
  name: string
  /** The path ended in a slash, so it must name a directory. */
  slash: boolean
}

export const isDots = (name: string): boolean => name === '.' || name === '..'
const longerThan = (text: string, bytes: number): boolean => text.length * 3 > bytes && encodePath(text).length > bytes

/** Holds the directory tree, and resolves paths in it as Linux does. */
export class Namespace {
  readonly #inodes: Inodes
  readonly #top: DirectoryInode

  constructor(inodes: Inodes, rootPath: string) {
    this.#inodes = inodes
    const names = splitPath(rootPath)
    this.#top = inodes.directory(0o755, undefined, names.length === 0 ? '.' : undefined)
    let parent = this.#top
    for (const [index, name] of names.entries()) {
      const child = inodes.directory(0o755, parent, index === names.length - 1 ? '.' : undefined)
      parent.entries.set(name, child)
      parent = child
    }
  }

  /** Walks to the last name of a path. With `follow`, it continues through any symlinks there. */
  resolve(target: string, follow = false): PathEnd {
    if (longerThan(target, PATH_MAX)) failWith('ENAMETOOLONG')
    return this.#walk(this.#top, target, follow, { links: 0 })
  }

  at({ parent, name }: PathEnd): Inode | undefined {
    if (isDots(name)) return name === '.' ? parent : (parent.parent ?? parent)
    if (longerThan(name, NAME_MAX)) failWith('ENAMETOOLONG')
    return this.#inodes.child(parent, name)
  }

  existing(target: string, follow: boolean): Inode {
    const end = this.resolve(target, follow || endsInSlash(target))
    const inode = this.at(end) ?? failWith('ENOENT')
    if (end.slash && inode.type !== 'directory') failWith('ENOTDIR')
    return inode
  }

  /** Resolves the path of a new entry. It fails if the name is taken or the directory is not writable. */
  resolveNew(target: string, forDirectory: boolean): PathEnd {
    const end = this.resolve(target)
    if (this.at(end)) failWith('EEXIST')
    if (end.slash && !forDirectory) failWith('ENOENT')
    checkAccess(end.parent, WRITE)
    return end
  }

  attach({ parent, name }: PathEnd, inode: Inode): void {
    parent.entries.set(name, inode)
    if (inode.type === 'directory') inode.parent = parent
    touch(parent)
  }

  detach({ parent, name }: PathEnd): void {
    if (parent.sourcePath === undefined) parent.entries.delete(name)
    else parent.entries.set(name, null)
    touch(parent)
  }

  remove(end: PathEnd, inode: Inode): void {
    this.detach(end)
    inode.nlink--
    inode.ctimeMs = now()
    freeIfUnused(inode)
  }

  rename(source: string, dest: string): void {
    const from = this.resolve(source)
    const to = this.resolve(dest)
    if (isDots(from.name) || isDots(to.name)) failWith('EBUSY')
    const moving = this.at(from) ?? failWith('ENOENT')
    const replaced = this.at(to)
    if (moving.type !== 'directory' && (from.slash || to.slash)) failWith('ENOTDIR')
    if (isOrContains(moving, to.parent)) failWith('EINVAL')
    if (replaced && isOrContains(replaced, from.parent)) failWith('ENOTEMPTY')
    if (moving === replaced) return
    checkAccess(from.parent, WRITE)
    checkAccess(to.parent, WRITE)
    if (replaced && (replaced.type === 'directory') !== (moving.type === 'directory')) {
      failWith(moving.type === 'directory' ? 'ENOTDIR' : 'EISDIR')
    }
    if (moving.type === 'directory' && from.parent !== to.parent) checkAccess(moving, WRITE)
    if (replaced?.type === 'directory' && this.#inodes.children(replaced).length > 0) failWith('ENOTEMPTY')
    if (replaced) this.remove(to, replaced)
    this.detach(from)
    this.attach(to, moving)
    moving.ctimeMs = now()
  }

  #walk(start: DirectoryInode, target: string, follow: boolean, budget: { links: number }): PathEnd {
    if (target === '') failWith('ENOENT')
    const names = splitPath(target)
    const name = names.pop() ?? '.'
    let parent = path.isAbsolute(target) ? this.#top : start
    for (const step of names) {
      checkAccess(parent, SEARCH)
      const inode = this.at(this.#followLinks({ parent, name: step, slash: true }, budget)) ?? failWith('ENOENT')
      parent = inode.type === 'directory' ? inode : failWith('ENOTDIR')
    }
    checkAccess(parent, SEARCH)
    const end = { parent, name, slash: endsInSlash(target) }
    return follow ? this.#followLinks(end, budget) : end
  }

  #followLinks(end: PathEnd, budget: { links: number }): PathEnd {
    const inode = this.at(end)
    if (inode?.type !== 'symlink') return end
    if (++budget.links > MAX_LINKS) failWith('ELOOP')
    const reached = this.#walk(end.parent, inode.target, true, budget)
    return { ...reached, slash: reached.slash || end.slash }
  }
}

export function endsInSlash(target: string): boolean {
  return target.endsWith('/') || target.endsWith(path.sep)
}

function isOrContains(outer: Inode, inner: DirectoryInode | undefined): boolean {
  return inner !== undefined && (inner === outer || isOrContains(outer, inner.parent))
}
