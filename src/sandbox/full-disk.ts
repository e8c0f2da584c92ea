// Tells a temporary disk that is really full from a fault. A run that met one says nothing of its workload.
import fs from 'node:fs'
import path from 'node:path'
import type { TraceRecord } from '../faults/trace.ts'
import { errnoError, errnoOf } from '../fs/errno.ts'
import { realFs } from '../fs/real-fs.ts'
import { NoScratchSpace, temporaryFolder } from './scratch.ts'
import { writeFile } from './write-tree.ts'

const OF_A_FULL_DISK = ['ENOSPC', 'EDQUOT', 'EROFS']
const ONE_BLOCK = new Uint8Array(4096)
/** With more room than this, a write that fell short has another cause, such as a limit on the size of files. */
const AMPLE_BYTES = 2 ** 30

// Taken now, because the code under test may replace it.
const { statfsSync } = fs

/** In words, if the error is one of a disk that takes no more. */
export function fullDiskCause(error: unknown): string | undefined {
  const code = errnoOf(error) ?? ''
  return OF_A_FULL_DISK.includes(code) ? errnoError(code, Object(error).syscall ?? 'write').message : undefined
}

function isNearlyFull(): boolean {
  const { bavail, bsize } = statfsSync(temporaryFolder())
  return bavail * bsize < AMPLE_BYTES
}

/** Throws if the disk, and no rule, failed one of these calls or cut it short. */
export function checkCallsHadRoom(trace: readonly TraceRecord[]): void {
  for (const { op, error, fault, bytes = 0, moved = bytes, context } of trace) {
    if (error && !fault && OF_A_FULL_DISK.includes(error)) throw new NoScratchSpace(errnoError(error, op).message)
    if (op === 'write' && moved < bytes && !fault && !context?.fileType && isNearlyFull())
      throw new NoScratchSpace(`no space left on device: a write took ${moved} of ${bytes} bytes`)
  }
}

/** It writes, since the count of free blocks knows nothing of a quota. */
function checkRoomIn(folder: string): void {
  const probe = path.join(folder, 'room')
  try {
    writeFile(realFs, probe, [ONE_BLOCK])
    realFs.unlink(probe)
  } catch (error) {
    const cause = fullDiskCause(error)
    if (cause) throw new NoScratchSpace(cause)
  }
}

/**
 * Gives what a run in this scratch folder gives, unless the disk is full at its end. That covers the writes that are in
 * no trace: iofault's own in other processes, and those of a program that is not traced.
 */
export const unlessDiskFills = <Value>(folder: string, running: Promise<Value>): Promise<Value> =>
  running.finally(() => checkRoomIn(folder))
