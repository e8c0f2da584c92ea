import { byCriteria, type Criterion, lowestFirst, trueFirst } from '../judge/criteria.ts'
import type { Finding } from '../judge/finding.ts'
import { canFail, worstFirst } from '../judge/ranking.ts'
import type { Story, Verdict } from '../judge/verdict.ts'

export type ReportedFinding = Finding & Story

/** How much a finding asks of its reader, the most first. `other` is expected, unconfirmed or Node's own. */
export const LEVELS = ['error', 'warning', 'other', 'accepted'] as const
export type Level = (typeof LEVELS)[number]

/** One bug. */
export interface Cause {
  /** The worst first. */
  findings: [ReportedFinding, ...ReportedFinding[]]
  /** That of its first finding. */
  level: Level
  verdict: Verdict
}

/** Why a finding fails nothing, if it does not. */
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

/** Errors first. A finding of an earlier release has no `cause`, and stands alone. */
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

/** What a scenario says will be found is no news. */
export const isExpected = ({ findings: [first], verdict }: Cause): boolean =>
  whyNotFailing(first, verdict) === 'expected'

const worstCauseFirst: Criterion<Cause> = byCriteria<Cause>(
  byLevel,
  trueFirst((cause) => !isExpected(cause)),
  (a, b) => worstFirst(a.findings[0], b.findings[0]),
)

/** Of all scenarios, the worst first. */
export const allCauses = (verdicts: readonly Verdict[]): Cause[] => verdicts.flatMap(causesOf).sort(worstCauseFirst)
