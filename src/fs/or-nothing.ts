/** For a look at something that may be gone or forbidden: any failure gives undefined. */
export function orNothing<Value>(attempt: () => Value): Value | undefined {
  try {
    return attempt()
  } catch {
    return undefined
  }
}
