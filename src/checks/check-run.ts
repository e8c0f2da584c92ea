import { type Rule, writeRule } from '../faults/rule.ts'
import type { Run } from '../run/run.ts'
import { CHECKS } from './all-checks.ts'
import { trueFirst } from './criteria.ts'
import { crashedOrHung, type Evidence, type FindingDraft, UNCHECKED } from './evidence.ts'
import { FINDING_KINDS, type Finding, type FindingKind } from './finding.ts'
import { likeliestFault } from './likeliest-fault.ts'

const MOST_OF_A_KIND = 5

function toFinding(kind: FindingKind, draft: FindingDraft, { run, rules }: Evidence): Finding {
  const { message, path } = draft
  if (kind === 'unfired-fault') return { kind, origin: 'workload', message }
  const fault = likeliestFault(run.faultedCalls, path)
  const harmful = run.faultedCalls.filter((call) => call.fault !== 'delay')
  const runtimeBug =
    draft.runtimeBug ?? (harmful.every((faulted) => faulted.runtimeBug) ? fault?.runtimeBug : undefined)
  const location = draft.location ?? fault?.location
  const metAt = fault?.location && fault.location !== location ? `; the fault was met at ${fault.location}` : ''
  const faults = rules.filter((rule, index) => run.fired?.[index] || rule.afterBytes !== undefined).map(writeRule)
  return {
    kind,
    origin: runtimeBug ? 'runtime' : 'workload',
    message: message + metAt + (runtimeBug ? ` (Node's own bug: ${runtimeBug})` : ''),
    ...(path !== undefined && { path }),
    ...(location !== undefined && { location }),
    ...(faults.length > 0 && { faults }),
  }
}

/** A run with its rules, and what the checks made of it. */
export interface CheckedRun {
  run: Run
  rules: readonly Rule[]
  /** Most severe first. */
  findings: Finding[]
  unchecked: FindingKind[]
}

/** Makes every automatic check. It does no I/O but to read the starting tree. */
export function checkRun(evidence: Evidence): CheckedRun {
  const checked: CheckedRun = { run: evidence.run, rules: evidence.rules, findings: [], unchecked: [] }
  for (const kind of FINDING_KINDS) {
    if (evidence.settings.ignore.includes(kind)) continue
    if (crashedOrHung(evidence.run) && !CHECKS[kind].afterCrashOrHang) continue
    const drafts = CHECKS[kind].check(evidence)
    if (drafts === UNCHECKED) {
      checked.unchecked.push(kind)
      continue
    }
    // The workload's own come first, so that Node's cannot crowd them out.
    const ranked = drafts.toSorted(trueFirst(({ runtimeBug }) => !runtimeBug))
    const findings = ranked.slice(0, MOST_OF_A_KIND).map((draft) => toFinding(kind, draft, evidence))
    const last = findings.at(-1)
    if (last && drafts.length > findings.length) last.message += ` (and ${drafts.length - findings.length} more)`
    checked.findings.push(...findings)
  }
  return checked
}
