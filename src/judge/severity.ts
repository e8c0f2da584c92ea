// The one rule for severity. In a sweep a fact is an error, unless one of the reasons here holds for it.
import { isHarmlessCache } from './cache.ts'
import { isDisclosed } from './disclosure.ts'
import { type Evidence, harmfulCalls } from './evidence.ts'
import type { Fact } from './fact.ts'
import type { FindingKind, Severity, WarningReason } from './finding.ts'
import { isRepaired } from './repair.ts'
import { isSideFile } from './side-files.ts'

/** Gives a sentence that says what would settle the warning, or undefined if the reason does not hold. */
type Test = (kind: FindingKind, fact: Fact, evidence: Evidence) => string | undefined | false

const isNotRequired: Test = (kind, _, { checks }) => {
  if (kind === 'not-durable') return !checks.durable && 'if a checkpoint promises durability, set checks.durable'
  const remedy = '--outside copy tests them in a copy'
  return kind === 'outside-write' && `calls there meet no faults and are not checked; ${remedy}`
}

const needsRareFault: Test = (_, __, { run, sweep }) => {
  const faulted = harmfulCalls(run)
  if (faulted.some(({ error }) => error === 'EINTR') && !sweep?.errors?.includes('EINTR'))
    return 'no local disk gives EINTR; if the workload is for FUSE or CIFS and handles signals, sweep with --errors EINTR'
  const isReadOnlyClose = faulted.some(({ op, context }) => op === 'close' && context?.isReadOnly)
  return isReadOnlyClose && 'only FUSE fails the close of a read-only descriptor, so it matters only there'
}

const wasDisclosed: Test = (kind, fact, evidence) => {
  if (!isDisclosed(kind, fact, evidence)) return undefined
  if (kind === 'leftover-file')
    return 'the output names it, so it may be kept on purpose; if so, name it in checks.volatile'
  return 'the output names the failure and nothing is damaged, so this matters only to a caller that trusts the status'
}

const wasRecovered: Test = (_, { isCleared, repairedWith }, evidence) => {
  const hasFailed = evidence.run.outcome !== 'success'
  if (isCleared)
    return hasFailed && 'the next run takes it over or removes it, so it matters only if that run never comes'
  if (repairedWith === undefined || !isRepaired(repairedWith, evidence)) return undefined
  return hasFailed
    ? `the next run makes ${repairedWith} whole again; if that is not enough, name it in checks.atomic`
    : 'the next run repairs it from a file that was left, as from a write-ahead log; inspect would tell for sure'
}

const OF_CONTENT: readonly FindingKind[] = ['data-loss', 'not-atomic', 'leftover-file']

const isOnlyACache: Test = (kind, { path, proof }, evidence) =>
  OF_CONTENT.includes(kind) &&
  proof !== 'rejected' &&
  path !== undefined &&
  isHarmlessCache(path, evidence) &&
  'it is a cache by convention, and the next run gives the right result; if it is more, name it in checks.atomic'

const isOnlyASideFile: Test = (kind, { path, proof }, evidence) =>
  kind === 'data-loss' &&
  proof !== 'rejected' &&
  path !== undefined &&
  isSideFile(path, evidence) &&
  'it looks like a log or a stamp that the workload keeps for itself, and no run reads it; inspect would tell'

/** The first that holds is reported. Those that may cost further runs come after the others. */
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
    // The author of a scenario with `faults` chose them, so only the checks that they did not ask for are warnings.
    if (!fact.optIn) return { severity: 'error' }
    const howToFail = evidence.checks.strict ? undefined : 'checks.strict makes this fail'
    const advice = isNotRequired(kind, fact, evidence) || fact.unproven || howToFail
    return { severity: 'warning', reason: 'not-required', advice }
  }
  for (const [reason, test] of REASONS) {
    const advice = test(kind, fact, evidence)
    if (advice) return { severity: 'warning', reason, advice }
  }
  return { severity: 'error' }
}
