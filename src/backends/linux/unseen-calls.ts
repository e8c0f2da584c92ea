import { constants } from 'node:fs'
import type { EntryType } from '../../fs/file-system.ts'
import { UNSEEN_CALLS } from './call-table.ts'
import type { Syscall } from './syscall.ts'
import type { TrackedState, Update } from './uncounted-calls.ts'

const NODE_TYPES: Readonly<Record<number, EntryType>> = {
  [constants.S_IFIFO]: 'fifo',
  [constants.S_IFSOCK]: 'socket',
  [constants.S_IFCHR]: 'character-device',
  [constants.S_IFBLK]: 'block-device',
}

/** Notes a call that gets past the faults, if it may have to do with the sandbox. */
export function updateForUnseen(call: Syscall, { disk, tables, unseen, locate }: TrackedState): Update | undefined {
  const { path, at, message } = UNSEEN_CALLS[call.name] ?? {}
  const makesNode = call.name.startsWith('mknod')
  const passed = message === undefined ? undefined : (call.passedDescriptors?.(message) ?? [])
  if (passed?.every((fd) => tables.of(call.tid).get(fd)?.closed !== false)) return undefined
  const located = path === undefined ? undefined : locate(call, { given: call.text(path), at, follow: !makesNode })
  if (path !== undefined && !located?.inside) return undefined
  return () => {
    unseen.add(makesNode ? 'mknod' : passed ? 'a descriptor passed over a socket' : call.name)
    if (makesNode && located)
      disk.made(located.path, NODE_TYPES[call.int((path as number) + 1) & constants.S_IFMT] ?? 'file')
  }
}
