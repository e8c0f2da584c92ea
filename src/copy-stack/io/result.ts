/** An operation that can fail halfway returns this. `partial` says exactly how far it got. */
export type NonatomicResult<Value, Partial> =
  { ok: true; value: Value } | { ok: false; error: NodeJS.ErrnoException; partial: Partial }

export function succeeded<Value>(value: Value): NonatomicResult<Value, never> {
  return { ok: true, value }
}

export function failed<Partial>(error: unknown, partial: Partial): NonatomicResult<never, Partial> {
  return { ok: false, error: error as NodeJS.ErrnoException, partial }
}

/** Returns the value, or throws the error. The partial result is dropped. */
export function orThrow<Value>(result: NonatomicResult<Value, unknown>): Value {
  if (!result.ok) throw result.error
  return result.value
}
