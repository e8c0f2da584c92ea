// The way of every scenario: record, then plan, execute and judge its trials, and then give one verdict.

import { expectedKinds, expectsEnding } from '../judge/expectations.ts'
import { type SweepCounts, type Verdict, withStatus } from '../judge/verdict.ts'
import { CannotRun } from '../run/cannot-run.ts'
import { failedWithoutFaults, traceOf } from './describe-run.ts'
import type { HarnessOptions } from './options.ts'
import { withOwnFaults } from './own-faults.ts'
import type { Session } from './session.ts'
import type { Strategy, Summary } from './strategy.ts'

async function strategyFor(session: Session): Promise<Strategy> {
  const { sweep } = session.scenario
  if (!sweep) return withOwnFaults(session)
  if (sweep.halt) return (await import('./sweep-halts.ts')).sweepHalts(session)
  return (await import('./sweep-faults.ts')).sweepFaults(session)
}

/** A sweep that was cut off, or that tested nothing, is never a pass. */
function ifIncomplete({ runs, unfired, unsupported, halt }: SweepCounts, { shard, signal }: HarnessOptions): Summary {
  if (signal?.aborted)
    return { incomplete: 'interrupted', reason: `interrupted after ${runs} ${halt ? 'trees' : 'runs'}` }
  if (runs > unfired) return {}
  if (runs > 0) return { incomplete: 'unfired', reason: 'no planned fault fired, so nothing was tested' }
  if (unsupported > 0 || !shard)
    throw new CannotRun('backend', 'this backend can make none of the planned faults', { incomplete: 'unsupported' })
  return { incomplete: 'empty-shard', status: 'skipped', reason: `shard ${shard.index}/${shard.count} has no runs` }
}

function verdictOf({ scenario, options }: Session, summary: Summary): Verdict {
  const { name, expect, checks } = scenario
  const { status, findings = [], mismatches = [], sweep } = summary
  if (status) return { name, status, ...summary }
  // What is expected may be found by another shard.
  const isDue = (kind: string): boolean => !(sweep && options.shard) || findings.some((found) => found.kind === kind)
  return withStatus({
    name,
    status: 'passed',
    ...summary,
    ...(sweep && ifIncomplete(sweep, options)),
    mismatches,
    strict: checks.strict || undefined,
    expectedKinds: expectedKinds(expect, checks.ignore, findings).filter(isDue),
  })
}

export async function runPipeline(session: Session): Promise<Verdict> {
  const { scenario, options } = session
  const { sweep, faults, limits, expect } = scenario
  const strategy = await strategyFor(session)
  const reference = await strategy.record()
  const { run } = reference.faultFree
  const worksWithoutFaults = run.outcome === 'success' || expectsEnding(sweep ? {} : expect, run)
  const failure = worksWithoutFaults ? undefined : failedWithoutFaults(run, reference.start)
  // A scenario with nothing to disturb it has only the fault-free run, which is then judged although it failed.
  const isDisturbed = sweep || faults.length > 0 || Object.keys(limits).length > 0
  const summary = failure && isDisturbed ? failure : { reason: failure?.reason, ...(await strategy.tryAll(reference)) }
  return verdictOf(session, { ...summary, ...(options.trace && !summary.trace && traceOf(run)) })
}
