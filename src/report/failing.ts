import type { Finding } from '../judge/finding.ts'
import { canFail } from '../judge/ranking.ts'
import type { Story, Verdict } from '../judge/verdict.ts'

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

export function failingFinding(verdict: Verdict): (Finding & Story) | undefined {
  return verdict.findings?.find((finding) => !whyNotFailing(finding, verdict))
}
