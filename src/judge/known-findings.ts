import type { Fact } from './fact.ts'
import type { Finding } from './finding.ts'

/** What tells one finding from another, across runs with different faults. */
export interface Signature extends Pick<Finding, 'kind' | 'origin' | 'severity'>, Pick<Fact, 'glob' | 'call'> {}

/** Under a tracer calls have no location, and then only a further such call shows a further bug. */
function isSameCall(call: Fact['call'], old: Fact['call']): boolean {
  if (!call || !old) return true
  return call.op === old.op && (call.location && old.location ? call.location === old.location : call.nth <= old.nth)
}

/** Whether the very same finding, and no milder one, shows without the fault too. One of the same kind is not enough. */
export function isKnown({ kind, origin, severity, glob, call }: Signature, known: readonly Signature[]): boolean {
  return known.some(
    (old) =>
      old.kind === kind &&
      old.glob === glob &&
      old.origin === origin &&
      (old.severity === 'error' || severity === 'warning') &&
      isSameCall(call, old.call),
  )
}
