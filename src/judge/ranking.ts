import { byCriteria, type Criterion, lowestFirst, trueFirst } from './criteria.ts'
import { FINDING_KINDS, type Finding } from './finding.ts'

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
