import { byCriteria, type Criterion, lowestFirst, trueFirst } from './criteria.ts'
import { FINDING_KINDS, type Finding, type FindingKind, type Severity } from './finding.ts'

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
export const MAY_BE_INTENDED: readonly FindingKind[] = ['not-atomic', 'wrong-mode', 'outside-write']

export function severityOf({ optIn, doubt }: Weight, { isSweep }: { isSweep: boolean }): Severity {
  return (isSweep ? doubt : optIn) ? 'warning' : 'error'
}

/** Node's own bugs, and what was not seen to repeat, are shown and nothing more. */
export function isAgainstWorkload({ origin, unconfirmed, notChecked }: Finding): boolean {
  return origin === 'workload' && !unconfirmed && !notChecked
}

/** Whether a finding fails a scenario that does not expect it. A stored finding without a severity is an error. */
export function canFail(finding: Finding, { strict }: { strict?: boolean }): boolean {
  return isAgainstWorkload(finding) && !finding.accepted && (finding.severity !== 'warning' || strict === true)
}

/** What can fail a scenario comes before what cannot, and then the worse kind. */
export const worstFirst: Criterion<Finding> = byCriteria<Finding>(
  trueFirst(({ origin }) => origin === 'workload'),
  trueFirst(({ unconfirmed }) => !unconfirmed),
  trueFirst(({ severity }) => severity !== 'warning'),
  lowestFirst(({ kind }) => FINDING_KINDS.indexOf(kind)),
)
