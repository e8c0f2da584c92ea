/** Kills a process that we started, or with a negative id its whole group. It may have gone already. */
export function killNow(id: number | undefined): void {
  try {
    if (id) process.kill(process.platform === 'win32' ? Math.abs(id) : id, 'SIGKILL')
  } catch {
    // Nothing is left to kill.
  }
}
