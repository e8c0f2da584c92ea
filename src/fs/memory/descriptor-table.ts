import type { LockKind } from '../file-system.ts'
import { failWith } from './call-failure.ts'
import type { Inode } from './inodes.ts'

export interface OpenInode {
  inode: Inode
  flags: number
  offset: number
}

/** Allocates descriptor numbers when they must not clash with numbers in use elsewhere. */
export interface DescriptorNumbers {
  take(): number
  release(fd: number): void
}

const FIRST_FREE = 3

export class DescriptorTable {
  readonly #files = new Map<number, OpenInode>()
  readonly #numbers: DescriptorNumbers | undefined

  constructor(numbers: DescriptorNumbers | undefined) {
    this.#numbers = numbers
  }

  add(file: OpenInode): number {
    let fd = this.#numbers?.take() ?? FIRST_FREE
    while (!this.#numbers && this.#files.has(fd)) fd++
    this.#files.set(fd, file)
    return fd
  }

  get(fd: number): OpenInode {
    return this.#files.get(fd) ?? failWith('EBADF')
  }

  remove(fd: number): OpenInode {
    const file = this.get(fd)
    this.#files.delete(fd)
    this.#numbers?.release(fd)
    return file
  }
}

/** Implements `flock`. Linux releases an open file's lock before it tries for another kind, even if that then fails. */
export function setLock(file: OpenInode, kind: LockKind): void {
  const { inode } = file
  inode.locks?.delete(file)
  if (kind === 'unlock') return
  inode.locks ??= new Map()
  for (const held of inode.locks.values()) if (kind === 'exclusive' || held === 'exclusive') failWith('EAGAIN')
  inode.locks.set(file, kind)
}
