// Taken now, because the code under test may install fake timers.
export const realTimers = {
  setImmediate,
  setTimeout,
  setInterval,
  clearTimeout,
  now: performance.now.bind(performance),
}

/** Settles once the event loop has gone round. */
export const nextTurn = (): Promise<void> => new Promise((resolve) => realTimers.setImmediate(resolve))
