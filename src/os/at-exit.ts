const tasks = new Set<() => void>()

function runTasks(): void {
  // Tasks run in reverse order, so that a process is killed before its sandbox is removed.
  for (const task of [...tasks].reverse()) task()
}

/** Registers a synchronous clean-up to run when this process exits. The returned function cancels it. */
export function atExit(task: () => void): () => void {
  if (tasks.size === 0) process.on('exit', runTasks)
  tasks.add(task)
  return () => {
    tasks.delete(task)
    if (tasks.size === 0) process.off('exit', runTasks)
  }
}
