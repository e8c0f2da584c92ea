import { constants } from 'node:fs'
import type { Descriptor, DiskModel } from '../../faults/disk-model.ts'
import type { Syscall } from './syscall.ts'

interface Table {
  /** A closed descriptor stays here until its number is reused, so that a call after the close can be detected. */
  fds: Map<number, Descriptor>
  threads: number
}

/**
 * Says how much the tracer sees. With `whole`, it sees every open, dup and fork. Otherwise a descriptor may first
 * appear when it is used. With `threads` it is then treated as shared with another thread, and with `processes` as
 * inherited from another process.
 */
export type Visibility = 'whole' | 'threads' | 'processes'

/** Tracks the sandbox's descriptors in each traced process. */
export class DescriptorTables {
  /** The workload has closed these descriptors, but strace skipped the call, so the kernel still has them open. */
  readonly unclosed = new WeakSet<Descriptor>()
  /** These descriptors are being closed, so another thread may already have reused their numbers. */
  readonly closing = new WeakSet<Descriptor>()
  readonly failedToClose = new WeakSet<Descriptor>()
  /** Each of these reuses the number of a descriptor whose close failed, so a retry of that close would hit it. */
  readonly #successors = new WeakSet<Descriptor>()
  readonly #tables = new Map<number, Table>()
  readonly #disk: DiskModel
  readonly #relative: (absolute: string) => string | undefined
  readonly #visibility: Visibility

  /** `relative` returns a path relative to the sandbox, or undefined for a path outside it. */
  constructor(disk: DiskModel, relative: (absolute: string) => string | undefined, visibility: Visibility) {
    this.#disk = disk
    this.#relative = relative
    this.#visibility = visibility
  }

  knows(tid: number): boolean {
    return this.#tables.has(tid)
  }

  of(tid: number): Map<number, Descriptor> {
    const table = this.#tables.get(tid) ?? { fds: new Map(), threads: 1 }
    this.#tables.set(tid, table)
    return table.fds
  }

  /** Returns true if a second close of the descriptor cannot have been meant for another file, nor have closed one. */
  isAlone(tid: number, descriptor: Descriptor): boolean {
    return this.#visibility === 'whole' && this.#tables.get(tid)?.threads === 1 && !this.#successors.has(descriptor)
  }

  /** Returns the descriptor in an argument, or undefined if it does not belong to the sandbox. */
  lookup(call: Syscall, index: number): Descriptor | undefined {
    const fd = call.int(index)
    const known = this.of(call.tid).get(fd)
    const isLive = known !== undefined && !known.closed && !this.closing.has(known)
    if (this.#visibility === 'whole' && (!known || isLive)) return known
    const actual = call.pathOfDescriptor(index)
    if (actual === undefined) return known?.closed ? known : undefined
    const path = this.#relative(actual)
    if (known && known.name.path === path && (isLive || this.unclosed.has(known))) return known
    // Remove the entry without releasing it, because the thread that closes the descriptor will do that.
    if (known && (this.closing.has(known) || this.#visibility === 'threads')) this.of(call.tid).delete(fd)
    const tracked = path === undefined || this.#visibility === 'whole' ? undefined : this.#trackUnseen(fd, path)
    this.put(call.tid, fd, tracked)
    return tracked
  }

  /**
   * Assigns `fd` to a descriptor, or with undefined to something outside the sandbox. Any descriptor that had the
   * number is released without a recorded `close`.
   */
  put(tid: number, fd: number, descriptor: Descriptor | undefined): void {
    const fds = this.of(tid)
    const replaced = fds.get(fd)
    if (replaced && !this.closing.has(replaced)) this.#disk.release(replaced)
    if (descriptor && replaced && this.failedToClose.has(replaced)) this.#successors.add(descriptor)
    if (descriptor) fds.set(fd, descriptor)
    else fds.delete(fd)
  }

  forked(parent: number, child: number, sharesTable: boolean): void {
    const inherited = this.of(parent)
    const table = this.#tables.get(parent) as Table
    if (sharesTable) table.threads++
    const copies = sharesTable ? [] : [...inherited].filter(([, { closed }]) => !closed)
    const own = { fds: new Map(copies.map(([fd, original]) => [fd, this.#disk.duplicate(original)])), threads: 1 }
    this.#tables.set(child, sharesTable ? table : own)
  }

  /** Gives a thread its own copy of the descriptor table. */
  unshare(tid: number): void {
    const shared = this.#tables.get(tid)
    if (!shared || shared.threads === 1) return
    shared.threads--
    this.forked(tid, tid, false)
  }

  /** `survives` says whether a descriptor is still open in the new program. */
  executed(tid: number, survives: (fd: number) => boolean): void {
    for (const [fd, { closed }] of this.of(tid)) if (closed || !survives(fd)) this.put(tid, fd, undefined)
  }

  exited(tid: number): void {
    const table = this.#tables.get(tid)
    if (this.#visibility === 'threads' || !table) return
    this.#tables.delete(tid)
    if (--table.threads === 0) for (const descriptor of table.fds.values()) this.#disk.release(descriptor)
  }

  #trackUnseen(fd: number, path: string): Descriptor {
    const all = [...this.#tables.values()].flatMap(({ fds }) => [...fds]).filter(([, { name }]) => name.path === path)
    const isOpen = (descriptor: Descriptor): boolean => !descriptor.closed || this.unclosed.has(descriptor)
    const sameNumber = all.find(([number, descriptor]) => number === fd && isOpen(descriptor))?.[1]
    if (sameNumber && this.#visibility === 'threads') return sameNumber
    const original = sameNumber && !sameNumber.closed ? sameNumber : all.find(([, { closed }]) => !closed)?.[1]
    if (original) return this.#disk.duplicate(original)
    this.#disk.fileAt(path)
    return this.#disk.opened(path, constants.O_RDWR)
  }
}
