import { byCriteria, type Criterion, lowestFirst, trueFirst } from '../judge/criteria.ts'
import type { Finding } from '../judge/finding.ts'
import { canFail, worstFirst } from '../judge/ranking.ts'
import type { Story, Verdict } from '../judge/verdict.ts'

export type ReportedFinding = Finding & Story

/** The most urgent level comes first. A finding is `other` if it is expected, unconfirmed, unchecked or Node's own. */
export const LEVELS = ['error', 'warning', 'other', 'accepted'] as const
export type Level = (typeof LEVELS)[number]

/** A cause groups the findings that come from one bug. */
export interface Cause {
  /** The worst finding comes first. */
  findings: [ReportedFinding, ...ReportedFinding[]]
  /** A cause has the level of its first finding. */
  level: Level
  verdict: Verdict
}

/** Returns the reason why a finding does not fail its scenario, or undefined if it does fail it. */
export function whyNotFailing(finding: Finding, verdict: Verdict): string | undefined {
  const { kind, origin, unconfirmed } = finding
  if (finding.accepted) return 'accepted'
  if (finding.notChecked) return 'not checked'
  if (unconfirmed) return 'unconfirmed'
  if (origin === 'runtime') return 'runtime'
  if (verdict.expectedKinds?.includes(kind)) return 'expected'
  return canFail(finding, verdict) ? undefined : 'warning'
}

export function hasWarning(verdict: Verdict): boolean {
  return verdict.findings?.some((finding) => whyNotFailing(finding, verdict) === 'warning') ?? false
}

export function failingFinding(verdict: Verdict): ReportedFinding | undefined {
  return verdict.findings?.find((finding) => !whyNotFailing(finding, verdict))
}

function levelOf(finding: Finding, verdict: Verdict): Level {
  const whyNot = whyNotFailing(finding, verdict) ?? 'error'
  return LEVELS.find((level) => level === whyNot) ?? 'other'
}

const byLevel = lowestFirst<{ level: Level }>(({ level }) => LEVELS.indexOf(level))

/** Groups the findings by cause, with errors first. A finding from an older report has no `cause`, and stands alone. */
export function causesOf(verdict: Verdict): Cause[] {
  const levelled = (verdict.findings ?? []).map((finding) => ({ finding, level: levelOf(finding, verdict) }))
  const causes = new Map<unknown, Cause>()
  for (const { finding, level } of levelled.sort(byLevel)) {
    const key = finding.cause ?? finding
    if (causes.has(key)) causes.get(key)?.findings.push(finding)
    else causes.set(key, { findings: [finding], level, verdict })
  }
  return [...causes.values()]
}

/** Returns true if the scenario lists the cause's kind in `expect.findings`. */
export const isExpected = ({ findings: [first], verdict }: Cause): boolean =>
  whyNotFailing(first, verdict) === 'expected'

const worstCauseFirst: Criterion<Cause> = byCriteria<Cause>(
  byLevel,
  trueFirst((cause) => !isExpected(cause)),
  (a, b) => worstFirst(a.findings[0], b.findings[0]),
)

/** Returns the causes of all scenarios, worst first. */
export const allCauses = (verdicts: readonly Verdict[]): Cause[] => verdicts.flatMap(causesOf).sort(worstCauseFirst)
