import type { Fact } from './fact.ts'
import type { Finding } from './finding.ts'

/** A signature identifies a finding across runs with different faults. */
export interface Signature extends Pick<Finding, 'kind' | 'origin' | 'severity'>, Pick<Fact, 'glob' | 'call'> {}

/**
 * Under a tracer, calls have no location. A call then counts as a new bug only if there are more such calls than
 * before.
 */
function isSameCall(call: Fact['call'], old: Fact['call']): boolean {
  if (!call || !old) return true
  return call.op === old.op && (call.location && old.location ? call.location === old.location : call.nth <= old.nth)
}

/**
 * Returns whether the same finding also shows without the fault, with at least the same severity. Another finding of
 * the same kind is not enough.
 */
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
