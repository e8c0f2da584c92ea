import { IS_WINDOWS } from '../fs/system-paths.ts'

/** Signals a process that we started, or its process group if `id` is negative. The target may already be gone. */
export function sendSignal(id: number | undefined, signal: NodeJS.Signals): void {
  try {
    // The ids 0 and -1 would signal our own process group, or every process that we may signal.
    if (id && Math.abs(id) > 1) process.kill(IS_WINDOWS ? Math.abs(id) : id, signal)
  } catch {
    // Nothing is left to signal.
  }
}

export const killNow = (id: number | undefined): void => sendSignal(id, 'SIGKILL')
