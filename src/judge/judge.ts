import { whereItOccurs } from '../faults/in-practice.ts'
import { type Rule, writeRule } from '../faults/rule.ts'
import type { TraceRecord } from '../faults/trace.ts'
import type { Run } from '../run/run.ts'
import { CHECKS } from './all-checks.ts'
import { byCriteria, trueFirst } from './criteria.ts'
import { withDoubt } from './doubts.ts'
import { crashedOrHung, type Evidence, type FindingDraft, harmfulCalls, UNCHECKED } from './evidence.ts'
import { FINDING_KINDS, type Finding, type FindingKind } from './finding.ts'
import { likeliestFault } from './likeliest-fault.ts'
import { severityOf } from './severity.ts'

const MOST_OF_A_KIND = 5

/** A changed code excuses a workload that believed it, but not one that fell over it. */
function runtimeBugOf({ op, error, runtimeBug, context }: TraceRecord, { outcome }: Run): string | undefined {
  const wasMisled = context?.reportedAs && outcome === 'success'
  return runtimeBug ?? (wasMisled ? `it reports this ${error} of ${op} as ${context.reportedAs}` : undefined)
}

function toFinding(kind: FindingKind, draft: FindingDraft, evidence: Evidence): [Finding, Clues] {
  const { run, rules } = evidence
  const { message, path, doubt } = draft
  const severity = severityOf(draft, evidence)
  if (kind === 'unfired-fault') return [{ kind, severity, origin: 'workload', message }, {}]
  const fault = kind === 'outside-write' ? undefined : likeliestFault(run.faultedCalls, path)
  const isNodesOwn = harmfulCalls(run).every((faulted) => runtimeBugOf(faulted, run))
  const runtimeBug = draft.runtimeBug ?? (isNodesOwn && fault ? runtimeBugOf(fault, run) : undefined)
  const faults = rules.filter((rule, index) => run.fired?.[index] || rule.afterBytes !== undefined).map(writeRule)
  const occurs = fault && whereItOccurs(fault)
  const finding: Finding = {
    kind,
    severity,
    origin: runtimeBug ? 'runtime' : 'workload',
    message: message + (runtimeBug ? ` (Node's own bug: ${runtimeBug})` : doubt ? `; ${doubt}` : ''),
    ...(path !== undefined && { path }),
    ...(draft.process !== undefined && { process: draft.process }),
    ...(faults.length > 0 && { faults }),
    ...(occurs !== undefined && { occurs }),
  }
  return [finding, { fault, stack: draft.stack }]
}

/** What leads to a finding's place in the code. */
export interface Clues extends Pick<FindingDraft, 'stack'> {
  fault?: TraceRecord
  /** Set by the harness. Findings that have one of these in common come from one bug. */
  causeKeys?: string[]
}

/** A run with its rules, and what the checks made of it. */
export interface CheckedRun {
  run: Run
  rules: readonly Rule[]
  /** The worst kind first. */
  findings: Finding[]
  /** For each finding, in the same order. */
  clues: Map<Finding, Clues>
  unchecked: FindingKind[]
  /** The kinds with a finding that would not fail a scenario with these rules, unless it were strict. */
  optInKinds: FindingKind[]
  /** A finding's weight depends on `Evidence.nextRun`. */
  asksForNextRun?: true
}

/** Makes every automatic check. It does no I/O but to read the starting tree. */
export function checkRun(evidence: Evidence): CheckedRun {
  const checked: CheckedRun = {
    run: evidence.run,
    rules: evidence.rules,
    findings: [],
    clues: new Map(),
    unchecked: [],
    optInKinds: [],
  }
  for (const kind of FINDING_KINDS) {
    if (evidence.settings.ignore.includes(kind)) continue
    if (crashedOrHung(evidence.run) && !CHECKS[kind].afterCrashOrHang) continue
    const found = CHECKS[kind].check(evidence)
    if (found === UNCHECKED) {
      checked.unchecked.push(kind)
      continue
    }
    const drafts = found.map((draft) => withDoubt(kind, draft, evidence))
    if (drafts.some(({ asksForNextRun }) => asksForNextRun)) checked.asksForNextRun = true
    if (drafts.some(({ optIn }) => optIn)) checked.optInKinds.push(kind)
    // So that neither Node's own bugs nor warnings can crowd out an error.
    const ranked = drafts.toSorted(
      byCriteria<FindingDraft>(
        trueFirst(({ runtimeBug }) => !runtimeBug),
        trueFirst((draft) => severityOf(draft, evidence) === 'error'),
      ),
    )
    const told = ranked.slice(0, MOST_OF_A_KIND).map((draft) => toFinding(kind, draft, evidence))
    for (const [finding, clues] of told) checked.clues.set(finding, clues)
    const findings = told.map(([finding]) => finding)
    const last = findings.at(-1)
    if (last && drafts.length > findings.length) last.message += ` (and ${drafts.length - findings.length} more)`
    checked.findings.push(...findings)
  }
  return checked
}
