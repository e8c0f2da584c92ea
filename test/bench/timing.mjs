/** Returns each task's median time in milliseconds. Tasks take turns, so that a busy moment slows them all alike. */
export async function medians(tasks, rounds = 7) {
  const samples = Object.fromEntries(Object.keys(tasks).map((name) => [name, []]))
  for (let round = 0; round < rounds; round++) {
    for (const [name, task] of Object.entries(tasks)) {
      const start = performance.now()
      await task(round)
      samples[name].push(performance.now() - start)
    }
  }
  const median = (values) => values.sort((a, b) => a - b)[values.length >> 1]
  return Object.fromEntries(Object.entries(samples).map(([name, values]) => [name, median(values)]))
}
