// The timers are saved at load time, because the code under test may install fake timers.
export const realTimers = {
  setImmediate,
  setTimeout,
  setInterval,
  clearTimeout,
  now: performance.now.bind(performance),
}

/** Resolves on the next turn of the event loop. */
export const nextTurn = (): Promise<void> => new Promise((resolve) => realTimers.setImmediate(resolve))
