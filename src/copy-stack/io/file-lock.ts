import timers from 'node:timers/promises'
import { callError, codeOf, explained } from '../../fs/errno.ts'
import type { LockKind } from '../../fs/file-system.ts'
import type { Lease } from './open-file.ts'

export interface LockOptions {
  /** Aborting this signal ends the wait, which then rejects with the signal's reason. */
  signal?: AbortSignal
}

const FIRST_PAUSE_MS = 1
const LONGEST_PAUSE_MS = 50

// The timer is captured at load, so that a test's fake clock does not stall a wait for another process.
const { setTimeout: pause } = timers

export function setLock(lease: Lease, kind: LockKind): Promise<void> {
  return lease.use('flock', ({ fs, fd }) => {
    if (fs.lock) return fs.lock(fd, kind)
    throw explained(callError('ENOTSUP', 'lock', [fd]), 'file locks are unsupported by this file system')
  })
}

export async function tryLock(lease: Lease, kind: LockKind): Promise<boolean> {
  try {
    await setLock(lease, kind)
    return true
  } catch (error) {
    if (codeOf(error) === 'EAGAIN' || codeOf(error) === 'EWOULDBLOCK') return false
    throw error
  }
}

/** Polls for the lock, because a thread that blocks in `flock` can be neither cancelled nor given other work. */
export async function waitForLock(lease: Lease, kind: LockKind, { signal }: LockOptions): Promise<void> {
  for (let ms = FIRST_PAUSE_MS; ; ms = Math.min(2 * ms, LONGEST_PAUSE_MS)) {
    signal?.throwIfAborted()
    if (await tryLock(lease, kind)) return
    // An abort ends the pause, and the next round throws its reason.
    await pause(ms, undefined, { signal }).catch(() => undefined)
  }
}
