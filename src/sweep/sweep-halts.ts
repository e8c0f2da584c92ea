// A sweep of halts judges each tree that a kill or a power loss of the recorded run could leave.
import type { TraceRecord } from '../faults/trace.ts'
import { haltCoverageOf } from '../judge/checks/after-halt.ts'
import type { Finding } from '../judge/finding.ts'
import type { FindingWithBasis } from '../judge/judge.ts'
import type { Recorded } from '../judge/reference.ts'
import { FAULT_FREE, type Trial, trialWith, withRules } from '../judge/trial.ts'
import { CallLocations, type FindStack } from '../locate/call-locations.ts'
import { type HaltFinding, haltFindings } from '../locate/halt-findings.ts'
import { nextTurn } from '../os/real-timers.ts'
import { assess, assessResults } from './assess.ts'
import { CallIndex } from './call-index.ts'
import { HOW_TO_GIVE_FILES, notesOnAnswers } from './describe-run.ts'
import { withHaltStory } from './halt-story.ts'
import { inParallel } from './in-parallel.ts'
import { inShard } from './options.ts'
import { planHalts } from './plan.ts'
import { record, recordAgain } from './record.ts'
import { hasNativeStacks, jobsFor, type Session } from './session.ts'
import { withExcerpt } from './story.ts'
import type { Strategy, Summary } from './strategy.ts'

/** Gives the findings of each trial that was judged by the time that it is done or interrupted. */
async function assessAll(
  session: Session,
  reference: Recorded,
  trials: readonly Trial[],
): Promise<FindingWithBasis[][]> {
  const { signal, onProgress } = session.options
  const judged = new Map<Trial, FindingWithBasis[]>()
  const kinds = new Set<string>()
  await inParallel(trials, session.scenario.inspect?.type === 'function' ? 1 : jobsFor(session), async (trial) => {
    // Without `inspect` a trial waits for nothing, and a signal is only heard between turns.
    await nextTurn()
    signal?.throwIfAborted()
    const { findings } = await assess(session, reference, trial)
    judged.set(trial, findings)
    for (const { kind } of findings) kinds.add(kind)
    onProgress?.({ done: judged.size, total: trials.length, findings: kinds.size })
  }).catch((error) => {
    if (!signal?.aborted) throw error
  })
  return trials.flatMap((trial) => (judged.has(trial) ? [judged.get(trial) ?? []] : []))
}

/** A tracer takes a stack only at a fault. So the workload runs again with a delay of 1 ms on the call. */
function stackFinder(session: Session, first: Recorded): FindStack {
  let learned: Promise<[Recorded, CallIndex]> | undefined
  return async (call: TraceRecord) => {
    if (call.context?.stack || !session.can.nativeStacks || first.workload === 'copy')
      return { context: call.context, reference: first }
    learned ??= recordAgain(session, first).then((it) => [it, new CallIndex(it.faultFree.run.trace, it.noise.names)])
    const [reference, index] = await learned
    const { op, glob, nth } = index.addressOf(call)
    const trial = withRules(FAULT_FREE, [{ op: [op], path: [glob], nth: [{ from: nth, to: nth }], delay: 1 }])
    const nativeStacks = hasNativeStacks(session)
    const results = await session.executor
      .execute(reference, trial, { nativeStacks, withSourceLines: !nativeStacks, skipsTree: true })
      .catch(() => undefined)
    return { context: results?.[0].run.faultedCalls[0]?.context, reference }
  }
}

/** An `inspect` may fail once by chance. */
async function confirmed(session: Session, reference: Recorded, { finding, tree }: HaltFinding): Promise<Finding> {
  const { signal } = session.options
  const trial = trialWith(reference, { halt: tree })
  const again = signal?.aborted
    ? undefined
    : await assess(session, reference, trial, { fresh: true }).catch(() => undefined)
  if (again?.findings.some(({ kind }) => kind === finding.kind)) return finding
  return { ...finding, ...(signal?.aborted ? { notChecked: true } : { unconfirmed: true }) }
}

async function tryAll(session: Session, reference: Recorded): Promise<Summary> {
  const { halts, faultFree, sweep } = reference
  const { run } = faultFree
  const runNotes = Object.values(run.notes ?? {})
  if (!halts) {
    const reason = `the workload changes nothing in the sandbox, so a halt can harm nothing; ${HOW_TO_GIVE_FILES}`
    return { status: 'invalid', reason, notes: runNotes }
  }
  const coverage = haltCoverageOf(reference, halts)
  if (coverage.refusal) return { status: 'invalid', reason: coverage.refusal, notes: [...coverage.notes, ...runNotes] }
  const { trials, calls, sampledOut } = planHalts(reference, halts.history)
  const judged = await assessAll(
    session,
    reference,
    trials.filter((_, order) => inShard(order, session.options.shard)),
  )

  const locations = new CallLocations(session.locator, stackFinder(session, reference))
  const findings: Summary['findings'] = []
  for (const found of await haltFindings(judged.flat(), halts.history, locations))
    findings.push(withHaltStory(session, reference, { ...found, finding: await confirmed(session, reference, found) }))
  // Of the recorded run itself, only its writes outside the sandbox are reported.
  const withoutTree = { ...faultFree, tree: undefined, run: { ...run, changes: undefined } }
  const assessment = await assessResults(session, reference, { trial: FAULT_FREE, results: [withoutTree] })
  for (const finding of assessment.findings)
    if (finding.kind === 'outside-write') findings.push(withExcerpt({ finding, assessment }))
  const onSample = `${trials.length} trees were judged, a sample of those that a halt could leave; --all takes more`
  return {
    mismatches: [],
    unchecked: coverage.unchecked,
    findings,
    sweep: { calls, runs: judged.length, sampledOut, unsupported: 0, unfired: 0, halt: sweep?.halt },
    notes: [...(sampledOut > 0 ? [onSample] : []), ...coverage.notes, ...notesOnAnswers(reference), ...runNotes],
  }
}

export function sweepHalts(session: Session): Strategy {
  return { record: () => record(session, {}), tryAll: (reference) => tryAll(session, reference) }
}
