/** Returns undefined if `attempt` throws. Use it to read something that may be missing or forbidden. */
export function orNothing<Value>(attempt: () => Value): Value | undefined {
  try {
    return attempt()
  } catch {
    return undefined
  }
}
