// Taken now, because the code under test may install fake timers.
export const realTimers = {
  setImmediate,
  setTimeout,
  setInterval,
  clearTimeout,
  now: performance.now.bind(performance),
}
