import { BLOCK_BYTES } from '../fs/linux-flags.ts'
import { spaceToAllocate } from './allocation.ts'
import type { Call, DiskModel } from './disk-model.ts'
import { isDirect, wholeBlocks } from './space.ts'
import { contextOf, type TraceRecord } from './trace.ts'

function needsNoSpace(call: Call, disk: DiskModel): boolean {
  const { op, descriptor, action, range, flags = 0, bytes = 0 } = call
  if (op === 'xattr') return action !== 'set'
  if (!descriptor) return false
  if (op === 'allocate' && range) return spaceToAllocate(descriptor.file, flags, range) === 0
  if (op !== 'write' || descriptor.file.reserved.ranges.length === 0) return false
  const start = disk.offsetOf(call, descriptor)
  return descriptor.file.reserved.missingFrom(start, start + bytes) === 0
}

/** Records the properties of a call that make some faults impossible for it. */
export function noteWhatCannotFail(record: TraceRecord, call: Call, disk: DiskModel): void {
  if (needsNoSpace(call, disk)) contextOf(record).needsNoSpace = true
  if (call.action === 'unlock') contextOf(record).isUnlock = true
  if (call.bytes !== undefined && isDirect(call)) contextOf(record).isDirect = true
}

/**
 * Adjusts the length of a shortened call, because direct I/O moves only whole blocks, and at least one. Returns
 * undefined if the call is not to be shortened.
 */
export function possibleCut(call: Call, maxBytes: number | undefined): number | undefined {
  if (!maxBytes || !isDirect(call)) return maxBytes
  const cut = Math.max(BLOCK_BYTES, wholeBlocks(maxBytes))
  return cut < (call.bytes ?? 0) ? cut : undefined
}
