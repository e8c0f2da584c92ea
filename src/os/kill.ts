/** Kills a process that we started, or with a negative id its whole group. It may have gone already. */
export function killNow(id: number | undefined): void {
  try {
    // To the system, 0 and -1 mean whole sets of other processes.
    if (id && Math.abs(id) > 1) process.kill(process.platform === 'win32' ? Math.abs(id) : id, 'SIGKILL')
  } catch {
    // Nothing is left to kill.
  }
}
