import { constants } from 'node:fs'
import { compareNames, encodePath } from '../byte-path.ts'
import {
  type AllocateMode,
  type DirectoryEntry,
  type FileSystem,
  type LockKind,
  openFollows,
  type PathOrFd,
  type Stats,
  type XattrRequest,
} from '../file-system.ts'
import { BLOCK_BYTES, O_PATH, O_TMPFILE_BIT } from '../linux-flags.ts'
import { unmasked } from '../modes.ts'
import { descriptorInPath } from '../own-descriptor.ts'
import { failWith } from './call-failure.ts'
import { type DescriptorTable, type OpenInode, setLock } from './descriptor-table.ts'
import { freeIfUnused, type Inode, type Inodes, now, touch } from './inodes.ts'
import { endsInSlash, isDots, type Namespace, PATH_MAX } from './namespace.ts'
import { checkAccess, checkChown, checkOwner, READ, WRITE } from './permissions.ts'
import { useXattr } from './xattrs.ts'

const { O_APPEND, O_CREAT, O_DIRECTORY, O_EXCL, O_NOFOLLOW, O_RDWR, O_TRUNC, O_WRONLY } = constants
const DEVICE = 0x10fa
const DIRECTORY_SIZE = 4096
/** The limit matches ext4's. */
const MAX_FILE_SIZE = 2 ** 44 - BLOCK_BYTES
/** A symlink target shorter than this is stored in the inode, and takes no block. */
const INLINE_TARGET = 60
const SET_UID = 0o4000
const SET_GID = 0o2000

const canWrite = (flags: number): boolean => (flags & (O_WRONLY | O_RDWR)) !== 0
const canRead = (flags: number): boolean => (flags & O_WRONLY) === 0
const keepsId = (id: number): boolean => id === -1 || id === 2 ** 32 - 1

/** Implements each op with Linux's checks, in Linux's order. A failure is thrown as a `CallFailure`. */
export class PosixCalls implements Required<FileSystem> {
  readonly #inodes: Inodes
  readonly #names: Namespace
  readonly #files: DescriptorTable

  constructor(inodes: Inodes, names: Namespace, files: DescriptorTable) {
    this.#inodes = inodes
    this.#names = names
    this.#files = files
  }

  open(path: string, given: number, mode: number): number {
    const flags = given & O_PATH ? given & (O_PATH | O_DIRECTORY | O_NOFOLLOW) : given
    const inode = this.#inodeToOpen(path, flags, mode)
    const fd = this.#files.add({ inode, flags, offset: 0 })
    if (inode.type === 'file') inode.descriptors++
    return fd
  }

  read(fd: number, into: Uint8Array, position: number | null): number {
    const file = this.#usable(fd)
    if (!canRead(file.flags)) failWith('EBADF')
    if (file.inode.type !== 'file') failWith('EISDIR')
    const count = file.inode.bytes.read(into, position ?? file.offset)
    if (position === null) file.offset += count
    return count
  }

  write(fd: number, bytes: Uint8Array, position: number | null): number {
    const file = this.#files.get(fd)
    if (!canWrite(file.flags) || file.inode.type !== 'file') failWith('EBADF')
    if (bytes.length === 0) return 0
    const start = file.flags & O_APPEND ? file.inode.bytes.size : (position ?? file.offset)
    if (start >= MAX_FILE_SIZE) failWith('EFBIG')
    const count = Math.min(bytes.length, MAX_FILE_SIZE - start)
    file.inode.bytes.write(count < bytes.length ? bytes.subarray(0, count) : bytes, start)
    if (position === null) file.offset = start + count
    touch(file.inode)
    return count
  }

  close(fd: number): void {
    const file = this.#files.remove(fd)
    const { inode } = file
    setLock(file, 'unlock')
    if (inode.type === 'file') inode.descriptors--
    freeIfUnused(inode)
  }

  sync(fd: number): void {
    this.#usable(fd)
  }

  stat(pathOrFd: PathOrFd, follow: boolean): Stats {
    const inode = typeof pathOrFd === 'number' ? this.#files.get(pathOrFd).inode : this.#inodeOf(pathOrFd, follow)
    const { type, mode, ino, uid, gid, atimeMs, mtimeMs, ctimeMs, birthtimeMs } = inode
    const size =
      type === 'file' ? inode.bytes.size : type === 'symlink' ? encodePath(inode.target).length : DIRECTORY_SIZE
    const blocks = (type === 'file' ? inode.bytes.space : size < INLINE_TARGET ? 0 : BLOCK_BYTES) / 512
    // A directory has one link, as on btrfs: counting its subdirectories would load every entry of a fixture.
    return {
      type,
      mode,
      size,
      blocks,
      dev: DEVICE,
      ino,
      nlink: inode.nlink,
      uid,
      gid,
      atimeMs,
      mtimeMs,
      ctimeMs,
      birthtimeMs,
    }
  }

  truncate(pathOrFd: PathOrFd, length: number): void {
    const inode = this.#inodeOf(pathOrFd, true)
    if (inode.type !== 'file') failWith(typeof pathOrFd === 'number' ? 'EINVAL' : 'EISDIR')
    if (typeof pathOrFd === 'string') checkAccess(inode, WRITE)
    else if (!canWrite(this.#files.get(pathOrFd).flags)) failWith('EINVAL')
    if (length > MAX_FILE_SIZE) failWith('EFBIG')
    inode.bytes.truncate(length)
    touch(inode)
    freeIfUnused(inode)
  }

  readdir(path: string): DirectoryEntry[] {
    const inode = this.#names.existing(path, true)
    if (inode.type !== 'directory') failWith('ENOTDIR')
    checkAccess(inode, READ)
    const entries = this.#inodes.children(inode).map(([name, { type }]) => ({ name, type }))
    return entries.sort((a, b) => compareNames(a.name, b.name))
  }

  mkdir(path: string, mode: number): void {
    this.#names.attach(this.#names.resolveNew(path, true), this.#inodes.directory(unmasked(mode & 0o1777)))
  }

  rmdir(path: string): void {
    const end = this.#names.resolve(path)
    if (isDots(end.name)) failWith(end.name === '.' ? 'EINVAL' : 'ENOTEMPTY')
    const inode = this.#names.at(end) ?? failWith('ENOENT')
    checkAccess(end.parent, WRITE)
    if (inode.type !== 'directory') failWith('ENOTDIR')
    if (this.#inodes.children(inode).length > 0) failWith('ENOTEMPTY')
    this.#names.remove(end, inode)
  }

  rename(path: string, dest: string): void {
    this.#names.rename(path, dest)
  }

  unlink(path: string): void {
    const end = this.#names.resolve(path)
    const inode = this.#names.at(end) ?? failWith('ENOENT')
    if (end.slash || isDots(end.name)) failWith(inode.type === 'directory' ? 'EISDIR' : 'ENOTDIR')
    checkAccess(end.parent, WRITE)
    if (inode.type === 'directory') failWith('EISDIR')
    this.#names.remove(end, inode)
  }

  link(path: string, dest: string): void {
    const inode = this.#names.existing(path, false)
    const end = this.#names.resolveNew(dest, false)
    if (inode.type === 'directory') failWith('EPERM')
    inode.nlink++
    inode.ctimeMs = now()
    this.#names.attach(end, inode)
  }

  symlink(path: string, target: string): void {
    if (target === '') failWith('ENOENT')
    if (encodePath(target).length > PATH_MAX) failWith('ENAMETOOLONG')
    this.#names.attach(this.#names.resolveNew(path, false), this.#inodes.symlink(target))
  }

  readlink(path: string): string {
    const inode = this.#names.existing(path, false)
    return inode.type === 'symlink' ? inode.target : failWith('EINVAL')
  }

  chmod(pathOrFd: PathOrFd, mode: number): void {
    const inode = this.#inodeOf(pathOrFd, true)
    checkOwner(inode)
    Object.assign(inode, { mode: mode & 0o7777, ctimeMs: now(), changed: true })
  }

  chown(pathOrFd: PathOrFd, follow: boolean, uid: number, gid: number): void {
    const inode = this.#inodeOf(pathOrFd, follow)
    const owner = { uid: keepsId(uid) ? inode.uid : uid, gid: keepsId(gid) ? inode.gid : gid }
    checkChown(inode, owner.uid, owner.gid)
    if (inode.type === 'file') inode.mode &= ~(SET_UID | (inode.mode & 0o010 ? SET_GID : 0))
    Object.assign(inode, { ...owner, ctimeMs: now(), changed: true })
  }

  utimes(pathOrFd: PathOrFd, follow: boolean, atimeMs: number, mtimeMs: number): void {
    const inode = this.#inodeOf(pathOrFd, follow)
    checkOwner(inode)
    Object.assign(inode, { atimeMs, mtimeMs, ctimeMs: now() })
  }

  access(path: string, mode: number): void {
    checkAccess(this.#names.existing(path, true), mode)
  }

  lock(fd: number, kind: LockKind): void {
    setLock(this.#usable(fd), kind)
  }

  allocate(fd: number, mode: AllocateMode, offset: number, length: number): void {
    const { inode, flags } = this.#usable(fd)
    const end = offset + length
    if (offset < 0 || length <= 0) failWith('EINVAL')
    if (!canWrite(flags) || inode.type !== 'file') failWith('EBADF')
    if (end > MAX_FILE_SIZE) failWith('EFBIG')
    if (mode === 'extend' && end > inode.bytes.size) inode.bytes.truncate(end)
    inode.bytes[mode === 'punch' ? 'punch' : 'reserve'](offset, end)
    touch(inode)
  }

  xattr(pathOrFd: PathOrFd, follow: boolean, request: XattrRequest): string[] | Uint8Array | undefined {
    return useXattr(this.#inodeOf(pathOrFd, follow), request)
  }

  /** Fails for a descriptor opened with `O_PATH`, which only names its file. */
  #usable(fd: number): OpenInode {
    const file = this.#files.get(fd)
    return file.flags & O_PATH ? failWith('EBADF') : file
  }

  #inodeOf(pathOrFd: PathOrFd, follow: boolean): Inode {
    return typeof pathOrFd === 'number' ? this.#usable(pathOrFd).inode : this.#names.existing(pathOrFd, follow)
  }

  #inodeToOpen(path: string, flags: number, mode: number): Inode {
    const own = descriptorInPath(path)
    if (own?.rest === '') return this.#openExisting(this.#files.get(own.fd).inode, flags)
    if (flags & O_TMPFILE_BIT) return this.#createUnnamed(path, flags, mode)
    const made = flags & O_CREAT ? this.#create(path, flags, mode) : undefined
    return made ?? this.#openExisting(this.#names.existing(path, openFollows(flags)), flags)
  }

  #createUnnamed(directory: string, flags: number, mode: number): Inode {
    if (!canWrite(flags) || flags & O_CREAT || !(flags & O_DIRECTORY)) failWith('EINVAL')
    checkAccess(this.#names.existing(`${directory}/`, true), WRITE)
    return Object.assign(this.#inodes.file(unmasked(mode & 0o7777)), { nlink: 0 })
  }

  /** Returns undefined if the file already exists. */
  #create(path: string, flags: number, mode: number): Inode | undefined {
    if (flags & O_DIRECTORY) failWith('EINVAL')
    const end = this.#names.resolve(path, openFollows(flags) && !endsInSlash(path))
    if (end.slash && !isDots(end.name)) failWith('EISDIR')
    const existing = this.#names.at(end)
    if (existing && flags & O_EXCL) failWith('EEXIST')
    if (existing) return existing.type === 'directory' ? failWith('EISDIR') : undefined
    checkAccess(end.parent, WRITE)
    const inode = this.#inodes.file(unmasked(mode & 0o7777))
    this.#names.attach(end, inode)
    return inode
  }

  #openExisting(inode: Inode, flags: number): Inode {
    const writes = canWrite(flags) || (flags & O_TRUNC) !== 0
    if (flags & O_DIRECTORY && inode.type !== 'directory') failWith('ENOTDIR')
    if (flags & O_PATH) return inode
    if (inode.type === 'symlink') failWith('ELOOP')
    if (inode.type === 'directory' && writes) failWith('EISDIR')
    checkAccess(inode, (canRead(flags) ? READ : 0) | (writes ? WRITE : 0))
    if (flags & O_TRUNC && inode.type === 'file') {
      inode.bytes.truncate(0)
      touch(inode)
    }
    return inode
  }
}
