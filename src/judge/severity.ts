// Severity is decided only here. In a sweep, a fact is an error unless one of the reasons in this file applies to it.
import { isHarmlessCache } from './cache.ts'
import { isDisclosed } from './disclosure.ts'
import { type Evidence, harmfulCalls } from './evidence.ts'
import type { Fact } from './fact.ts'
import type { FindingKind, Severity, WarningReason } from './finding.ts'
import { isRepaired } from './repair.ts'
import { isSideFile } from './side-files.ts'

/** Returns a sentence of advice on how to settle the warning, or a falsy value if the reason does not apply. */
type Test = (kind: FindingKind, fact: Fact, evidence: Evidence) => string | undefined | false

const isNotRequired: Test = (kind, _, { checks }) => {
  if (kind === 'not-durable')
    return (
      !checks.durable &&
      'many stores allow this; set checks.durable if yours promises that an acknowledged write is on disk'
    )
  const remedy = 'use --outside copy to test a copy of those files'
  return kind === 'outside-write' && `files outside the sandbox get no faults and are not checked; ${remedy}`
}

const needsRareFault: Test = (_, __, { run, sweep }) => {
  const faulted = harmfulCalls(run)
  if (faulted.some(({ error }) => error === 'EINTR') && !sweep?.errors?.includes('EINTR'))
    return 'local disks never return EINTR; if the workload handles signals and runs on FUSE or CIFS, sweep with --errors EINTR'
  const isReadOnlyClose = faulted.some(({ op, context }) => op === 'close' && context?.isReadOnly)
  return isReadOnlyClose && 'only FUSE can fail the close of a read-only descriptor, so this matters only on FUSE'
}

const wasDisclosed: Test = (kind, fact, evidence) => {
  if (!isDisclosed(kind, fact, evidence)) return undefined
  if (kind === 'leftover-file')
    return 'the workload printed its name, so it may be kept on purpose; if so, list it in --volatile or checks.volatile'
  return 'the workload printed the error and destroyed no content, so this matters only to a caller that checks just the exit status'
}

const wasRecovered: Test = (_, { isCleared, repairedWith }, evidence) => {
  const hasFailed = evidence.run.outcome !== 'success'
  if (isCleared)
    return hasFailed && 'the next run reuses or removes it, so this matters only if the workload is never run again'
  if (repairedWith === undefined || !isRepaired(repairedWith, evidence)) return undefined
  return hasFailed
    ? `the next run repairs ${repairedWith}; if it must never be incomplete, list it in --atomic or checks.atomic`
    : 'the next run repairs it from a leftover file, such as a write-ahead log; add inspect to confirm that'
}

const OF_CONTENT: readonly FindingKind[] = ['data-loss', 'not-atomic', 'leftover-file']

const isOnlyACache: Test = (kind, { path, proof }, evidence) =>
  OF_CONTENT.includes(kind) &&
  proof !== 'rejected' &&
  path !== undefined &&
  isHarmlessCache(path, evidence) &&
  'its path marks it as a cache, and the next run gives the right result; if it is not a cache, list it in --atomic or checks.atomic'

const isOnlyASideFile: Test = (kind, { path, proof }, evidence) =>
  kind === 'data-loss' &&
  proof !== 'rejected' &&
  path !== undefined &&
  isSideFile(path, evidence) &&
  'it looks like a log or a marker file, and no run reads it; add inspect if its content matters'

/** The first reason that applies is reported. Reasons that may need further runs come after the cheap ones. */
const REASONS: readonly [WarningReason, Test][] = [
  ['not-required', isNotRequired],
  ['rare-fault', needsRareFault],
  ['disclosed', wasDisclosed],
  ['recovered', wasRecovered],
  ['cache', isOnlyACache],
  ['unproven', (_, { unproven }) => unproven],
  ['unproven', isOnlyASideFile],
]

export function severityOf(
  kind: FindingKind,
  fact: Fact,
  evidence: Evidence,
): { severity: Severity; reason?: WarningReason; advice?: string } {
  if (!evidence.sweep) {
    // The scenario's author chose its faults, so only the checks that the author did not ask for give warnings.
    if (!fact.optIn) return { severity: 'error' }
    const howToFail = evidence.checks.strict ? undefined : 'set checks.strict to make this fail'
    const advice = isNotRequired(kind, fact, evidence) || fact.unproven || howToFail
    return { severity: 'warning', reason: 'not-required', advice }
  }
  for (const [reason, test] of REASONS) {
    const advice = test(kind, fact, evidence)
    if (advice) return { severity: 'warning', reason, advice }
  }
  return { severity: 'error' }
}
