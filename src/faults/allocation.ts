// This file models what each mode of `fallocate` does to a file.
import { FALLOCATE } from '../fs/linux-flags.ts'
import type { Range } from '../fs/range-set.ts'
import type { FileState } from './file-state.ts'

const { COLLAPSE_RANGE, INSERT_RANGE, KEEP_SIZE, PUNCH_HOLE, WRITE_ZEROES, ZERO_RANGE } = FALLOCATE

export function spaceToAllocate(file: FileState, mode: number, [start, end]: Range): number {
  const takesNone = mode & (PUNCH_HOLE | COLLAPSE_RANGE | INSERT_RANGE) || start < 0 || end <= start
  return takesNone ? 0 : file.allocated.missingFrom(start, end)
}

/** Returns the space that the call took. The result is negative if the call freed space. */
export function allocate(file: FileState, mode: number, [start, end]: Range): number {
  const freed = mode & (PUNCH_HOLE | COLLAPSE_RANGE | ZERO_RANGE | WRITE_ZEROES) ? file.discard(start, end) : 0
  if (mode & COLLAPSE_RANGE) file.shift(end, start - end)
  if (mode & INSERT_RANGE) file.shift(start, end - start)
  if (mode & (PUNCH_HOLE | COLLAPSE_RANGE | INSERT_RANGE)) return -freed
  if (!(mode & KEEP_SIZE)) file.size = Math.max(file.size, end)
  file.reserved.add(start, end)
  return file.allocated.add(start, end) - freed
}
