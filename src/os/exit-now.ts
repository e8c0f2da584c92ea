// The function is saved at load time, because the code under test may replace it.
const kill = process.kill.bind(process)

/** Ends this process at once: no exit handler of the workload runs, and nothing is closed on its behalf. */
export function exitNow(): never {
  kill(process.pid, 'SIGKILL')
  for (;;);
}
