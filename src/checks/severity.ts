import type { Finding, FindingKind, Severity } from './finding.ts'

/** What a check knows of a finding's weight. */
export interface Weight {
  /**
   * A scenario with `faults` does not get this check unless it is strict. Such scenarios are kept as regression tests,
   * so a check that is added or sharpened may not begin to fail them.
   */
  optIn?: boolean
  /** Why it may be harmless or intended, and what would settle that. */
  doubt?: string
}

/** The opt-in checks that can find something in a correct program. */
export const MAY_BE_INTENDED: readonly FindingKind[] = ['not-atomic', 'wrong-mode']

export function severityOf({ optIn, doubt }: Weight, { isSweep }: { isSweep: boolean }): Severity {
  return (isSweep ? doubt : optIn) ? 'warning' : 'error'
}

/** Node's own bugs, and what did not repeat, are shown and nothing more. */
export function isAgainstWorkload({ origin, unconfirmed }: Finding): boolean {
  return origin === 'workload' && !unconfirmed
}

/** Whether a finding fails a scenario that does not expect it. A stored finding without a severity is an error. */
export function canFail(finding: Finding, { strict }: { strict?: boolean }): boolean {
  return isAgainstWorkload(finding) && (finding.severity !== 'warning' || strict === true)
}
