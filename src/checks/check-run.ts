import type { Rule } from '../faults/rule.ts'
import { describeRule, writeRule } from '../faults/rule.ts'
import type { Run } from '../run/run.ts'
import { permitLeak, wrongProgress } from './copy-stack.ts'
import { trueFirst } from './criteria.ts'
import { dataLoss } from './data-loss.ts'
import { doubleClose, fdLeak, useAfterClose } from './descriptors.ts'
import { type Check, crashedOrHung, type Evidence, type FindingDraft, UNCHECKED } from './evidence.ts'
import { FINDING_KINDS, type Finding, type FindingKind } from './finding.ts'
import { leftoverFile } from './leftover-file.ts'
import { likeliestFault } from './likeliest-fault.ts'
import { notAtomic } from './not-atomic.ts'
import { wrongResult } from './wrong-result.ts'

const endedBy =
  (outcome: 'hang' | 'crash'): Check =>
  ({ run }) =>
    run.outcome === outcome ? [{ message: run.error?.message ?? outcome, runtimeBug: run.runtimeBug }] : []

const verifyFailed: Check = ({ settings, verifyFailure }) => {
  if (!settings.verify || verifyFailure === null) return []
  return verifyFailure === undefined ? UNCHECKED : [{ message: verifyFailure }]
}

const unfiredFault: Check = ({ run: { fired }, rules }) => {
  if (!fired) return rules.length > 0 ? UNCHECKED : []
  return rules.flatMap((rule, index) => {
    const message = `rule ${index + 1} never applied, so nothing tested it: ${describeRule(writeRule(rule))}`
    return fired[index] || rule.probability !== undefined ? [] : [{ message }]
  })
}

const CHECKS: Readonly<Record<FindingKind, Check>> = {
  'data-loss': dataLoss,
  'wrong-result': wrongResult,
  'not-atomic': notAtomic,
  'verify-failed': verifyFailed,
  'wrong-progress': wrongProgress,
  crash: endedBy('crash'),
  hang: endedBy('hang'),
  'double-close': doubleClose,
  'use-after-close': useAfterClose,
  'fd-leak': fdLeak,
  'permit-leak': permitLeak,
  'leftover-file': leftoverFile,
  'unfired-fault': unfiredFault,
}

/** A run that was cut off had no chance to clean up or to report. */
const AFTER_ABRUPT_END: readonly FindingKind[] = ['data-loss', 'not-atomic', 'crash', 'hang', 'unfired-fault']

/** The kinds that are differences from the fault-free run, and so may be nothing but variance. */
export const DIFFERENCES: readonly FindingKind[] = [
  'data-loss',
  'wrong-result',
  'not-atomic',
  'leftover-file',
  'fd-leak',
]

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
    if (crashedOrHung(evidence.run) && !AFTER_ABRUPT_END.includes(kind)) continue
    const drafts = CHECKS[kind](evidence)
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
