import { constants } from 'node:fs'
import type { Descriptor, DiskModel } from '../../faults/disk-model.ts'
import type { Syscall } from './syscall.ts'

interface Table {
  /** A closed descriptor stays until its number is used again, so that a late call on it can be told. */
  fds: Map<number, Descriptor>
  threads: number
}

/**
 * What the tracer sees. `whole`: every open, dup and fork. With less, a descriptor may first appear in use, and is then
 * taken to be another thread's own, or one that was inherited from another process.
 */
export type Visibility = 'whole' | 'threads' | 'processes'

/** The sandbox's descriptors in each traced process. */
export class DescriptorTables {
  /** Closed as far as the workload knows, though strace skipped the call and the kernel still has them. */
  readonly unclosed = new WeakSet<Descriptor>()
  /** Their close is under way, so another thread may already have the number for something else. */
  readonly closing = new WeakSet<Descriptor>()
  readonly failedToClose = new WeakSet<Descriptor>()
  /** They got the number of one whose close had failed, so a second close of that one hits them. */
  readonly #successors = new WeakSet<Descriptor>()
  readonly #tables = new Map<number, Table>()
  readonly #disk: DiskModel
  readonly #relative: (absolute: string) => string | undefined
  readonly #visibility: Visibility

  /** `relative` gives a path within the sandbox, or nothing for one outside. */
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

  /** Whether a second close of it can be no other file's, and can have hit no other. */
  isAlone(tid: number, descriptor: Descriptor): boolean {
    return this.#visibility === 'whole' && this.#tables.get(tid)?.threads === 1 && !this.#successors.has(descriptor)
  }

  /** The sandbox's descriptor in an argument, if that is one. */
  lookup(call: Syscall, index: number): Descriptor | undefined {
    const fd = call.int(index)
    const known = this.of(call.tid).get(fd)
    const isLive = known !== undefined && !known.closed && !this.closing.has(known)
    if (this.#visibility === 'whole' && (!known || isLive)) return known
    const actual = call.pathOfDescriptor(index)
    if (actual === undefined) return known?.closed ? known : undefined
    const path = this.#relative(actual)
    if (known && known.name.path === path && (isLive || this.unclosed.has(known))) return known
    // Whoever is closing it will release it.
    if (known && (this.closing.has(known) || this.#visibility === 'threads')) this.of(call.tid).delete(fd)
    const tracked = path === undefined || this.#visibility === 'whole' ? undefined : this.#trackUnseen(fd, path)
    this.put(call.tid, fd, tracked)
    return tracked
  }

  /** Gives the number to a descriptor, or to something outside the sandbox. What had it is closed silently. */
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

  /** Gives a thread descriptors of its own. */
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
