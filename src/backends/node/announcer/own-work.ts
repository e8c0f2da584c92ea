let isOwnWork = false

/**
 * Runs the announcer's own work, and returns undefined if that is nested or throws. The work may call `node:fs`, even
 * through a workload's `prepareStackTrace`, which must not cause recursion. Its errors must not reach the workload.
 */
export function asOwnWork<Value>(work: () => Value): Value | undefined {
  if (isOwnWork) return undefined
  isOwnWork = true
  try {
    return work()
  } catch {
    return undefined
  } finally {
    isOwnWork = false
  }
}
