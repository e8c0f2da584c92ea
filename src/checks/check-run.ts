import { whereItOccurs } from '../faults/in-practice.ts'
import { type Rule, writeRule } from '../faults/rule.ts'
import type { Run } from '../run/run.ts'
import { CHECKS } from './all-checks.ts'
import { byCriteria, trueFirst } from './criteria.ts'
import { crashedOrHung, type Evidence, type FindingDraft, harmfulCalls, UNCHECKED } from './evidence.ts'
import { FINDING_KINDS, type Finding, type FindingKind } from './finding.ts'
import { likeliestFault } from './likeliest-fault.ts'
import { severityOf } from './severity.ts'

const MOST_OF_A_KIND = 5

function toFinding(kind: FindingKind, draft: FindingDraft, evidence: Evidence): Finding {
  const { run, rules } = evidence
  const { message, path, doubt } = draft
  const severity = severityOf(draft, evidence)
  if (kind === 'unfired-fault') return { kind, severity, origin: 'workload', message }
  const fault = likeliestFault(run.faultedCalls, path)
  const harmful = harmfulCalls(run)
  const runtimeBug =
    draft.runtimeBug ?? (harmful.every((faulted) => faulted.runtimeBug) ? fault?.runtimeBug : undefined)
  const location = draft.location ?? fault?.location
  const metAt = fault?.location && fault.location !== location ? `; the fault was met at ${fault.location}` : ''
  const faults = rules.filter((rule, index) => run.fired?.[index] || rule.afterBytes !== undefined).map(writeRule)
  const occurs = fault && whereItOccurs(fault)
  return {
    kind,
    severity,
    origin: runtimeBug ? 'runtime' : 'workload',
    message: message + metAt + (runtimeBug ? ` (Node's own bug: ${runtimeBug})` : doubt ? `; ${doubt}` : ''),
    ...(path !== undefined && { path }),
    ...(location !== undefined && { location }),
    ...(faults.length > 0 && { faults }),
    ...(occurs !== undefined && { occurs }),
  }
}

/** A run with its rules, and what the checks made of it. */
export interface CheckedRun {
  run: Run
  rules: readonly Rule[]
  /** The worst kind first. */
  findings: Finding[]
  unchecked: FindingKind[]
  /** The kinds with a finding that would not fail a scenario with these rules, unless it were strict. */
  optInKinds: FindingKind[]
}

/** Makes every automatic check. It does no I/O but to read the starting tree. */
export function checkRun(evidence: Evidence): CheckedRun {
  const checked: CheckedRun = { run: evidence.run, rules: evidence.rules, findings: [], unchecked: [], optInKinds: [] }
  for (const kind of FINDING_KINDS) {
    if (evidence.settings.ignore.includes(kind)) continue
    if (crashedOrHung(evidence.run) && !CHECKS[kind].afterCrashOrHang) continue
    const drafts = CHECKS[kind].check(evidence)
    if (drafts === UNCHECKED) {
      checked.unchecked.push(kind)
      continue
    }
    if (drafts.some(({ optIn }) => optIn)) checked.optInKinds.push(kind)
    // So that neither Node's own bugs nor warnings can crowd out an error.
    const ranked = drafts.toSorted(
      byCriteria<FindingDraft>(
        trueFirst(({ runtimeBug }) => !runtimeBug),
        trueFirst((draft) => severityOf(draft, evidence) === 'error'),
      ),
    )
    const findings = ranked.slice(0, MOST_OF_A_KIND).map((draft) => toFinding(kind, draft, evidence))
    const last = findings.at(-1)
    if (last && drafts.length > findings.length) last.message += ` (and ${drafts.length - findings.length} more)`
    checked.findings.push(...findings)
  }
  return checked
}
