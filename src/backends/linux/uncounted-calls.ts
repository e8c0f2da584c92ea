import { constants } from 'node:fs'
import type { Descriptor } from '../../faults/disk-model.ts'
import type { FileState } from '../../faults/file-state.ts'
import type { Ledger } from '../../faults/ledger.ts'
import type { EntryType } from '../../fs/file-system.ts'
import { MAP_SHARED, O_DIRECT } from '../../fs/linux-flags.ts'
import type { Located } from '../../fs/locate.ts'
import { CLONE_FILES, UNSEEN_CALLS } from './call-table.ts'
import type { DescriptorTables } from './descriptor-tables.ts'
import type { Syscall } from './syscall.ts'

const F_DUPFD = 0
const F_SETFL = 4
const F_DUPFD_CLOEXEC = 1030
const CLOSE_RANGE_UNSHARE = 2
const CLOSE_RANGE_CLOEXEC = 4
const PROT_WRITE = 2
/** `F_SETFL` can change other flags too, but only these matter here. */
const SETTABLE_FLAGS = constants.O_APPEND | O_DIRECT

const NODE_TYPES: Readonly<Record<number, EntryType>> = {
  [constants.S_IFIFO]: 'fifo',
  [constants.S_IFSOCK]: 'socket',
  [constants.S_IFCHR]: 'character-device',
  [constants.S_IFBLK]: 'block-device',
}

export interface PathArgument {
  given: string | undefined
  /** This is the index of the argument with the directory descriptor that the path is relative to. */
  at: number | undefined
  follow: boolean
  /** If true, the directory in `at` acts as the root, as with `RESOLVE_IN_ROOT`. */
  inRoot?: boolean
}

export interface TrackedState {
  ledger: Ledger
  tables: DescriptorTables
  /** The listings of these open directories have already been counted. */
  listed: WeakSet<object>
  /** These sandbox files were mapped into memory. */
  mapped: Set<string>
  /**
   * For each file that can be changed through a mapping, this keeps the descriptor of the latest mapping. The entry
   * stays after `close`, as the mapping does.
   */
  mappings: Map<FileState, Descriptor>
  /** The workload made these calls, which are neither faulted nor traced. */
  unseen: Set<string>
  locate(call: Syscall, path: PathArgument): Located | undefined
}

/** Updates the tracked state from the result of a call that succeeded. */
type Update = (result: number) => void

function duplication(
  call: Syscall,
  original: Descriptor | undefined,
  { ledger, tables }: TrackedState,
): Update | undefined {
  const replaces = call.name !== 'dup' && call.name !== 'fcntl' && tables.of(call.tid).has(call.int(1))
  if (!original && !replaces) return undefined
  return (fd) => {
    if (fd !== call.int(0))
      tables.put(call.tid, fd, original && !original.closed ? ledger.disk.duplicate(original) : undefined)
  }
}

/** Makes `statfs` report the space that `limits.space` allows. */
function limitedSpace(call: Syscall, { ledger: { space }, tables, locate }: TrackedState): Update | undefined {
  if (!space) return undefined
  const isOurs =
    call.name === 'fstatfs'
      ? tables.lookup(call, 0)
      : locate(call, { given: call.text(0), at: undefined, follow: true })?.inside
  if (!isOurs) return undefined
  return () => {
    const { total, free } = space.blocks(call.field(1, 'f_bsize') || 1)
    call.setField?.(1, 'f_blocks', total)
    for (const name of ['f_bfree', 'f_bavail'] as const) call.setField?.(1, name, free)
  }
}

function closedRange(call: Syscall, { tables }: TrackedState): Update {
  const [first, last, flags] = [call.int(0) >>> 0, call.int(1) >>> 0, call.int(2)]
  const closed =
    flags & CLOSE_RANGE_CLOEXEC ? [] : [...tables.of(call.tid).keys()].filter((fd) => fd >= first && fd <= last)
  return () => {
    if (flags & CLOSE_RANGE_UNSHARE) tables.unshare(call.tid)
    for (const fd of closed) tables.put(call.tid, fd, undefined)
  }
}

/** Notes a call that bypasses the faults, if the call may affect the sandbox. */
function unseenCall(call: Syscall, { ledger, tables, unseen, locate }: TrackedState): Update | undefined {
  const { path, at, message } = UNSEEN_CALLS[call.name] ?? {}
  const makesNode = call.name.startsWith('mknod')
  const passed = message === undefined ? undefined : (call.passedDescriptors?.(message) ?? [])
  if (passed?.every((fd) => tables.of(call.tid).get(fd)?.closed !== false)) return undefined
  const located = path === undefined ? undefined : locate(call, { given: call.text(path), at, follow: !makesNode })
  if (path !== undefined && !located?.inside) return undefined
  return () => {
    unseen.add(makesNode ? 'mknod' : passed ? 'a descriptor passed over a socket' : call.name)
    if (makesNode && located)
      ledger.disk.made(located.path, NODE_TYPES[call.int((path as number) + 1) & constants.S_IFMT] ?? 'file')
  }
}

/** Returns the update that an uncounted call makes to the tracked state, or undefined if it makes none. */
export function updateForUncounted(call: Syscall, state: TrackedState): Update | undefined {
  const { tables, listed, mapped } = state
  const { name, tid } = call
  if (name in UNSEEN_CALLS) return unseenCall(call, state)
  if (name === 'prctl') return undefined
  if (name === 'sync') return () => state.ledger.syncedAll()
  if (name === 'statfs' || name === 'fstatfs') return limitedSpace(call, state)
  if (name === 'unshare') return call.int(0) & CLONE_FILES ? () => tables.unshare(tid) : undefined
  if (name === 'close_range') return closedRange(call, state)
  const descriptor = tables.lookup(call, name === 'mmap' ? 4 : 0)
  const command = name === 'fcntl' ? call.int(1) : undefined
  if (name.startsWith('dup') || command === F_DUPFD || command === F_DUPFD_CLOEXEC)
    return duplication(call, descriptor, state)
  if (!descriptor || descriptor.closed) return undefined
  const { shared, file } = descriptor
  if (name === 'mmap') {
    return () => {
      mapped.add(descriptor.name.path)
      file.wasRead ||= !file.wasEmptied
      if (!(call.int(3) & MAP_SHARED && shared.flags & constants.O_RDWR && call.mappingAt)) return
      state.mappings.set(file, { ...descriptor, closed: false })
      if (!(call.int(2) & PROT_WRITE)) return
      state.ledger.watcher?.mapped(descriptor)
      state.ledger.writeback.mapped(descriptor)
    }
  }
  if (name === 'lseek') {
    return (offset) => {
      shared.offset = offset
      if (offset === 0) listed.delete(shared)
    }
  }
  if (command !== F_SETFL) return undefined
  const flags = (shared.flags & ~SETTABLE_FLAGS) | (call.int(2) & SETTABLE_FLAGS)
  return () => Object.assign(shared, { flags })
}
