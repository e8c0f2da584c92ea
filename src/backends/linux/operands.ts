// These functions decode the arguments that a `CallShape` alone does not explain, such as lock kinds and ranges.
import { constants } from 'node:fs'
import type { Call, Descriptor } from '../../faults/disk-model.ts'
import { BLOCK_BYTES, FLOCK } from '../../fs/linux-flags.ts'
import { type CallShape, FILE_CALLS, PR_SET_DUMPABLE } from './call-table.ts'
import type { Syscall } from './syscall.ts'

const { O_APPEND, O_DSYNC } = constants
/** These `fcntl` commands are F_SETLK, F_SETLKW, F_OFD_SETLK and F_OFD_SETLKW. */
const LOCK_COMMANDS = [6, 7, 37, 38]
const FCNTL_LOCK_KINDS = ['shared', 'exclusive', 'unlock'] as const
const RWF = { DSYNC: 2, SYNC: 4, APPEND: 0x10, NOAPPEND: 0x20 }
/** The two flags are SYNC_FILE_RANGE_WRITE and SYNC_FILE_RANGE_WAIT_AFTER. */
const WRITE_AND_WAIT = 2 | 4

export function shapeOf(call: Syscall): CallShape | undefined {
  return FILE_CALLS[call.name === 'fcntl' && LOCK_COMMANDS.includes(call.int(1)) ? 'flock' : call.name]
}

/** Returns true if the call would make its process unreadable to a tracer that is not root. */
export const forbidsTracing = (call: Syscall): boolean =>
  call.name === 'prctl' && call.int(0) === PR_SET_DUMPABLE && call.int(1) === 0

function writeFlags(rwf: number, { shared }: Descriptor): number {
  const added = (rwf & (RWF.DSYNC | RWF.SYNC) ? O_DSYNC : 0) | (rwf & RWF.APPEND ? O_APPEND : 0)
  return (shared.flags | added) & ~(rwf & RWF.NOAPPEND ? O_APPEND : 0)
}

function lockKind(call: Syscall): Call['action'] {
  if (call.name === 'fcntl') return FCNTL_LOCK_KINDS[call.field(2, 'l_type')]
  return call.int(1) & FLOCK.unlock ? 'unlock' : call.int(1) & FLOCK.shared ? 'shared' : 'exclusive'
}

/** Rounds a range out to page boundaries, as writeback does. A length of 0 means the rest of the file. */
export function pagesOf(offset: number, length: number): Call['range'] {
  const end = length === 0 ? Infinity : Math.ceil((offset + length) / BLOCK_BYTES) * BLOCK_BYTES
  return [offset - (offset % BLOCK_BYTES), end]
}

export function addOperands(described: Call, call: Syscall, shape: CallShape): void {
  const { op, descriptor } = described
  if (shape.writeFlags !== undefined && descriptor) described.flags = writeFlags(call.int(shape.writeFlags), descriptor)
  else if (op === 'lock') described.action = lockKind(call)
  else if (op === 'xattr') described.action = shape.action
  else if (call.name === 'syncfs') described.syncs = 'disk'
  else if (op === 'allocate') {
    described.flags = call.int(1)
    described.range = [call.long(2), call.long(2) + call.long(3)]
  } else if (call.name === 'sync_file_range') {
    described.syncs = (call.int(3) & WRITE_AND_WAIT) === WRITE_AND_WAIT ? 'pages' : 'nothing'
    described.range = pagesOf(call.long(1), call.long(2))
  }
}
