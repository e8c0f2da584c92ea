// Every scenario goes through this pipeline.
// It records a reference, then plans, executes and judges the trials, and returns one verdict.
import { warningBeforeFaults } from '../backends/protection.ts'
import { expectedKinds, expectsEnding } from '../judge/expectations.ts'
import type { Reference } from '../judge/reference.ts'
import { type Summary, type SweepCounts, type Verdict, withStatus } from '../judge/verdict.ts'
import { CannotRun } from '../run/cannot-run.ts'
import { failedWithoutFaults, traceOf } from './describe-run.ts'
import { guardAfter } from './guards.ts'
import type { HarnessOptions } from './options.ts'
import { isUndisturbed, recordForOwnFaults, tryOwnFaults } from './own-faults.ts'
import { ProcessSharing } from './process-sharing.ts'
import { record } from './record.ts'
import type { Session } from './session.ts'

/** A sweep that was interrupted, or that tested nothing, never passes. */
function ifIncomplete({ runs, unfired, unsupported, halt }: SweepCounts, { shard, signal }: HarnessOptions): Summary {
  const unit = halt ? 'crash states' : 'runs'
  if (signal?.aborted) return { incomplete: 'interrupted', reason: `interrupted after ${runs} ${unit}` }
  if (runs > unfired) return {}
  if (runs > 0) return { incomplete: 'unfired', reason: 'no planned fault fired, so nothing was tested' }
  if (unsupported > 0 || !shard)
    throw new CannotRun('backend', 'this backend can inject none of the planned faults', { incomplete: 'unsupported' })
  return { incomplete: 'empty-shard', status: 'skipped', reason: `shard ${shard.index}/${shard.count} has no runs` }
}

export function verdictOf({ scenario, options }: Pick<Session, 'scenario' | 'options'>, summary: Summary): Verdict {
  const { name, expect, checks } = scenario
  const { status, findings = [], mismatches = [], sweep } = summary
  if (status) return { name, status, ...summary }
  // An expected finding may belong to another shard, or to a run that Ctrl-C prevented.
  const isPart = sweep && (options.shard || options.signal?.aborted)
  const isDue = (kind: string): boolean => !isPart || findings.some((found) => found.kind === kind)
  return withStatus({
    name,
    status: 'passed',
    ...summary,
    ...(sweep && ifIncomplete(sweep, options)),
    limitedTo: scenario.sweep,
    mismatches,
    strict: checks.strict || undefined,
    expectedKinds: expectedKinds(expect, checks.ignore, findings).filter(isDue),
  })
}

const warned = new Set<string>()

function warnOnce(warning: string, { onWarning = process.emitWarning }: HarnessOptions): void {
  if (!warned.has(warning)) onWarning(warning)
  warned.add(warning)
}

/** Plans, executes and judges the trials, and collects their findings. */
async function tryAll(session: Session, sharing: ProcessSharing): Promise<Summary> {
  const { scenario, backend, can, reference, options } = session
  const { sweep } = scenario
  if (sweep?.halt) return (await import('./sweep-halts.ts')).sweepHalts(session)
  // The built-in copy stays in its working directory, so it cannot harm other files.
  const isAtRisk = !isUndisturbed(scenario) && reference.workload !== 'copy'
  const warning = isAtRisk && warningBeforeFaults(backend, can, guardAfter(reference.faultFree.run))
  if (warning) warnOnce(warning, options)
  return sweep ? (await import('./sweep-faults.ts')).sweepFaults(session, sharing) : tryOwnFaults(session)
}

/** Returns the verdict, and the session with the recorded reference. */
export async function runPipeline(opened: Session<Reference>): Promise<{ verdict: Verdict; session: Session }> {
  const { scenario, options } = opened
  const { sweep, expect } = scenario
  const sharing = new ProcessSharing()
  const session = await (!sweep ? recordForOwnFaults(opened) : sweep.halt ? record(opened) : sharing.record(opened))
  const { start, faultFree } = session.reference
  const { run } = faultFree
  const works = run.outcome === 'success' || expectsEnding(sweep ? {} : expect, run)
  const failure = works ? undefined : failedWithoutFaults(run, start, scenario.config)
  // A scenario without faults, limits or a sweep has only the fault-free run, so that run is judged even if it failed.
  const isGivenUp = failure && !isUndisturbed(scenario)
  const summary = isGivenUp ? failure : { reason: failure?.reason, ...(await tryAll(session, sharing)) }
  if (session.executor.machineFailure) throw session.executor.machineFailure
  return { verdict: verdictOf(session, { ...summary, ...(options.trace && !summary.trace && traceOf(run)) }), session }
}
