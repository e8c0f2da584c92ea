import type { Finding } from './finding.ts'

/** What tells one finding from another, across runs with different faults. */
export type Signature = Pick<Finding, 'kind' | 'origin' | 'severity' | 'path'>

export function withoutKnown<Found extends Signature>(found: readonly Found[], known: readonly Signature[]): Found[] {
  return found.filter(
    ({ kind, origin, severity, path }) =>
      !known.some(
        (old) =>
          old.kind === kind &&
          old.origin === origin &&
          old.severity === severity &&
          (kind !== 'outside-write' || old.path === path),
      ),
  )
}
