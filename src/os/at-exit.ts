const tasks = new Set<() => void>()

function runTasks(): void {
  // Last first, so that a process is ended before the sandbox that it works in is removed.
  for (const task of [...tasks].reverse()) task()
}

/** Runs a synchronous clean-up if this process exits first. The returned function cancels that. */
export function atExit(task: () => void): () => void {
  if (tasks.size === 0) process.on('exit', runTasks)
  tasks.add(task)
  return () => {
    tasks.delete(task)
    if (tasks.size === 0) process.off('exit', runTasks)
  }
}
