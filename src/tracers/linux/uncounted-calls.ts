import { constants } from 'node:fs'
import type { Descriptor, DiskModel } from '../../faults/disk-model.ts'
import type { DescriptorTables } from './descriptor-tables.ts'
import type { Syscall } from './syscall.ts'

const F_DUPFD = 0
const F_SETFL = 4
const F_DUPFD_CLOEXEC = 1030
const CLOSE_RANGE_CLOEXEC = 4

export interface TrackedState {
  disk: DiskModel
  tables: DescriptorTables
  /** The open directories whose listing has been counted. */
  listed: WeakSet<object>
  /** The sandbox's files that were mapped into memory. */
  mapped: Set<string>
}

/** Takes the result of a call that succeeded. */
type Update = (result: number) => void

function duplication(
  call: Syscall,
  original: Descriptor | undefined,
  { disk, tables }: TrackedState,
): Update | undefined {
  const replaces = call.name !== 'dup' && call.name !== 'fcntl' && tables.of(call.tid).has(call.int(1))
  if (!original && !replaces) return undefined
  return (fd) => {
    if (fd !== call.int(0))
      tables.put(call.tid, fd, original && !original.closed ? disk.duplicate(original) : undefined)
  }
}

/** What one of the calls that are never counted means for the tracked state, if anything. */
export function updateForUncounted(call: Syscall, state: TrackedState): Update | undefined {
  const { disk, tables, listed, mapped } = state
  const { name, tid } = call
  if (name === 'sync' || name === 'syncfs') return () => disk.syncAll()
  if (name === 'close_range') {
    const [first, last] = [call.int(0) >>> 0, call.int(1) >>> 0]
    const closed = [...tables.of(tid).keys()].filter((fd) => fd >= first && fd <= last)
    return call.int(2) & CLOSE_RANGE_CLOEXEC ? undefined : () => closed.map((fd) => tables.put(tid, fd, undefined))
  }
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
    }
  }
  if (name === 'lseek') {
    return (offset) => {
      shared.offset = offset
      if (offset === 0) listed.delete(shared)
    }
  }
  if (command === F_SETFL) {
    const flags = (shared.flags & ~constants.O_APPEND) | (call.int(2) & constants.O_APPEND)
    return () => Object.assign(shared, { flags })
  }
  if (name !== 'fallocate' || call.int(1) !== 0) return undefined
  const length = call.long(2) + call.long(3)
  return () => disk.changed({ op: 'truncate', descriptor, length: Math.max(length, file.size) })
}
