let isOwnWork = false

/**
 * The announcer's work may call `node:fs`, as may a workload's `prepareStackTrace`, and that must not lead to more of
 * it. Nor may a failure reach the workload. In both cases it gives nothing.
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
