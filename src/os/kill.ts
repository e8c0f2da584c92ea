import { IS_WINDOWS } from '../fs/system-paths.ts'

/** Signals a process that we started, or with a negative id its whole group. It may have gone already. */
export function sendSignal(id: number | undefined, signal: NodeJS.Signals): void {
  try {
    // To the system, 0 and -1 mean whole sets of other processes.
    if (id && Math.abs(id) > 1) process.kill(IS_WINDOWS ? Math.abs(id) : id, signal)
  } catch {
    // Nothing is left to signal.
  }
}

export const killNow = (id: number | undefined): void => sendSignal(id, 'SIGKILL')
