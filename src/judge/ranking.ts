import { byCriteria, type Criterion, lowestFirst, trueFirst } from './criteria.ts'
import { FINDING_KINDS, type Finding, type FindingKind } from './finding.ts'
import type { FindingWithBasis } from './judge.ts'

/** Node's own bugs and findings that were not reproduced are shown, but do not count against the workload. */
export function isAgainstWorkload({ origin, unconfirmed, notChecked }: Finding): boolean {
  return origin === 'workload' && !unconfirmed && !notChecked
}

/**
 * Returns whether a finding fails a scenario that does not expect it. A stored finding with no severity is an error.
 */
export function canFail(finding: Finding, { strict }: { strict?: boolean }): boolean {
  return isAgainstWorkload(finding) && !finding.accepted && (finding.severity !== 'warning' || strict === true)
}

/** Findings that can fail a scenario come first. */
export const failingFirst: Criterion<Finding> = byCriteria<Finding>(
  trueFirst(({ origin }) => origin === 'workload'),
  trueFirst(({ unconfirmed }) => !unconfirmed),
  trueFirst(({ severity }) => severity !== 'warning'),
)

const worseKindFirst = lowestFirst<Finding>(({ kind }) => FINDING_KINDS.indexOf(kind))

/** Orders findings in their reported form, in which they no longer have their proof. */
export const worstFirst: Criterion<Finding> = byCriteria(failingFirst, worseKindFirst)

const OF_DATA: readonly FindingKind[] = ['data-loss', 'corrupt', 'not-atomic']

const losesData = ({ kind, basis: { fact } }: FindingWithBasis): boolean =>
  OF_DATA.includes(kind) && fact.proof !== undefined && !fact.onlyDiffers

/** Proven loss of data comes before any other symptom, whatever its kind. */
export const mostHarmFirst: Criterion<FindingWithBasis> = byCriteria<FindingWithBasis>(
  failingFirst,
  trueFirst(losesData),
  worseKindFirst,
)
