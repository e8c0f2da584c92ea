// This module detects that the temporary disk is really full, as opposed to an injected fault.
// A run on a full disk says nothing about its workload.
import fs from 'node:fs'
import path from 'node:path'
import type { TraceRecord } from '../faults/trace.ts'
import { errnoError, errnoOf } from '../fs/errno.ts'
import { realFs } from '../fs/real-fs.ts'
import { NoScratchSpace, temporaryFolder } from './scratch.ts'
import { writeFile } from './write-tree.ts'

const OF_A_FULL_DISK = ['ENOSPC', 'EDQUOT', 'EROFS']
const ONE_BLOCK = new Uint8Array(4096)
/** With more free space than this, a short write has another cause, such as a file size limit. */
const AMPLE_BYTES = 2 ** 30

// The function is saved now, because the code under test may replace it.
const { statfsSync } = fs

/** Returns a message if the error means that the disk accepts no more data. */
export function fullDiskCause(error: unknown): string | undefined {
  const code = errnoOf(error) ?? ''
  return OF_A_FULL_DISK.includes(code) ? errnoError(code, Object(error).syscall ?? 'write').message : undefined
}

function isNearlyFull(): boolean {
  const { bavail, bsize } = statfsSync(temporaryFolder())
  return bavail * bsize < AMPLE_BYTES
}

/** Throws if a full disk, rather than a rule, made one of these calls fail or write short. */
export function checkCallsHadRoom(trace: readonly TraceRecord[]): void {
  for (const { op, error, fault, bytes = 0, moved = bytes, context } of trace) {
    if (error && !fault && OF_A_FULL_DISK.includes(error)) throw new NoScratchSpace(errnoError(error, op).message)
    if (op === 'write' && moved < bytes && !fault && !context?.fileType && isNearlyFull())
      throw new NoScratchSpace(`no space left on device: only ${moved} of ${bytes} bytes were written`)
  }
}

/** Probes with a real write, since the count of free blocks ignores quotas. */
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
 * Settles as `running` does, but rejects if the scratch folder's disk is full when the run ends.
 * This covers writes that are in no trace: iofault's own in other processes, and those of an untraced program.
 */
export const unlessDiskFills = <Value>(folder: string, running: Promise<Value>): Promise<Value> =>
  running.finally(() => checkRoomIn(folder))
