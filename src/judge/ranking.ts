import { byCriteria, type Criterion, lowestFirst, trueFirst } from './criteria.ts'
import { FINDING_KINDS, type Finding, type FindingKind } from './finding.ts'
import type { FindingWithBasis } from './judge.ts'

/** Node's own bugs, and what was not seen to repeat, are shown and nothing more. */
export function isAgainstWorkload({ origin, unconfirmed, notChecked }: Finding): boolean {
  return origin === 'workload' && !unconfirmed && !notChecked
}

/** Whether a finding fails a scenario that does not expect it. A stored finding without a severity is an error. */
export function canFail(finding: Finding, { strict }: { strict?: boolean }): boolean {
  return isAgainstWorkload(finding) && !finding.accepted && (finding.severity !== 'warning' || strict === true)
}

/** What can fail a scenario comes before what cannot. */
export const failingFirst: Criterion<Finding> = byCriteria<Finding>(
  trueFirst(({ origin }) => origin === 'workload'),
  trueFirst(({ unconfirmed }) => !unconfirmed),
  trueFirst(({ severity }) => severity !== 'warning'),
)

const worseKindFirst = lowestFirst<Finding>(({ kind }) => FINDING_KINDS.indexOf(kind))

/** For findings as they are reported, which no longer have their proof. */
export const worstFirst: Criterion<Finding> = byCriteria(failingFirst, worseKindFirst)

const OF_DATA: readonly FindingKind[] = ['data-loss', 'corrupt', 'not-atomic']

const losesData = ({ kind, basis: { fact } }: FindingWithBasis): boolean =>
  OF_DATA.includes(kind) && fact.proof !== undefined && !fact.onlyDiffers

/** Data that is proven to be gone comes before any other symptom, whatever its kind. */
export const mostHarmFirst: Criterion<FindingWithBasis> = byCriteria<FindingWithBasis>(
  failingFirst,
  trueFirst(losesData),
  worseKindFirst,
)
