// A sweep of halts judges each tree that a kill or a power loss of the recorded run could leave.
import { haltCoverageOf } from '../judge/checks/after-halt.ts'
import type { Finding } from '../judge/finding.ts'
import type { FindingWithBasis } from '../judge/judge.ts'
import { canFail } from '../judge/ranking.ts'
import { FAULT_FREE, type Trial, trialWith, withRules } from '../judge/trial.ts'
import type { Summary } from '../judge/verdict.ts'
import { type HaltFinding, haltFindings, type LocateCall } from '../locate/halt-findings.ts'
import { locateChange } from '../locate/locate-change.ts'
import { type CallsOnFile, sameOpen } from '../locate/same-open.ts'
import { nextTurn } from '../os/real-timers.ts'
import type { Run } from '../run/run.ts'
import { type Assessment, asFaultFree, assess, assessResults } from './assess.ts'
import { CallIndex } from './call-index.ts'
import { HOW_TO_GIVE_FILES, notesOnAnswers } from './describe-run.ts'
import { withHaltStory } from './halt-story.ts'
import { inParallel } from './in-parallel.ts'
import { inShard } from './options.ts'
import { planHalts } from './plan.ts'
import { recordAgain } from './record.ts'
import { isNews } from './separate-tmp.ts'
import { hasNativeStacks, jobsFor, type Session } from './session.ts'
import { withExcerpt } from './story.ts'

/** Gives the findings of each of this shard's trials that was judged by the time that it is done or interrupted. */
async function assessAll(session: Session, planned: readonly Trial[]): Promise<FindingWithBasis[][]> {
  const { signal, shard, onProgress } = session.options
  const trials = planned.filter((_, order) => inShard(order, shard))
  const judged = new Map<Trial, FindingWithBasis[]>()
  const kinds = new Set<string>()
  await inParallel(trials, session.scenario.inspect?.type === 'function' ? 1 : jobsFor(session), async (trial) => {
    // Without `inspect` a trial waits for nothing, and a signal is only heard between turns.
    await nextTurn()
    signal?.throwIfAborted()
    const { findings } = await assess(session, trial)
    judged.set(trial, findings)
    for (const { kind } of findings) kinds.add(kind)
    onProgress?.({ done: judged.size, total: trials.length, findings: kinds.size })
  }).catch((error) => {
    if (!signal?.aborted) throw error
  })
  return trials.map((trial) => judged.get(trial)).filter((findings) => findings !== undefined)
}

/** A tracer takes a stack only at a fault. So there the workload runs again, with a delay of 1 ms on the call. */
function callLocator(session: Session): LocateCall {
  const { can, executor, locator, reference: first } = session
  const found = new Map<number, ReturnType<LocateCall>>()
  let learned: Promise<Session> | undefined
  const find: LocateCall = async (call) => {
    if (call.context?.stack || call.context?.isMapped || !can.nativeStacks || first.workload === 'copy')
      return locateChange(call, locator, first)
    learned ??= recordAgain(session)
    const { reference } = await learned
    const { names } = reference.noise
    const { op, glob, nth } = new CallIndex(first.faultFree.run.trace, names).addressOf(call)
    const trial = withRules(FAULT_FREE, [{ op: [op], path: [glob], nth: [{ from: nth, to: nth }], delay: 1 }])
    const options = { nativeStacks: hasNativeStacks(session), scriptStacks: true }
    const results = await executor.execute(reference, trial, { ...options, skipsTree: true }).catch(() => undefined)
    const twin = results?.[0].run
    function onFile({ trace }: Run): CallsOnFile {
      const index = new CallIndex(trace, names)
      return { trace, seqsOf: (its) => index.seqsOf(its, glob) }
    }
    const open =
      twin &&
      op === 'open' &&
      !hasNativeStacks(session) &&
      sameOpen(call.seq, onFile(first.faultFree.run), onFile(twin))
    return locateChange({ ...call, context: (open || twin?.faultedCalls[0])?.context }, locator, reference)
  }
  return (call) => found.get(call.seq) ?? (found.set(call.seq, find(call)).get(call.seq) as ReturnType<LocateCall>)
}

/** An `inspect` or a next run may fail once by chance. */
async function confirmed(session: Session, { finding, tree }: HaltFinding): Promise<Finding> {
  const { signal } = session.options
  const trial = trialWith(session.reference, { halt: tree })
  const anew = { fresh: true }
  const assessAnew = async (): Promise<Assessment> =>
    assessResults(session, { trial, results: await session.executor.execute(session.reference, trial, anew) }, anew)
  const again = signal?.aborted ? undefined : await assessAnew().catch(() => undefined)
  if (again?.findings.some(({ kind }) => kind === finding.kind)) return finding
  return { ...finding, ...(signal?.aborted ? { notChecked: true } : { unconfirmed: true }) }
}

export async function sweepHalts(session: Session): Promise<Summary> {
  const { reference } = session
  const { halts, faultFree, sweep } = reference
  const runNotes = Object.values(faultFree.run.notes ?? {})
  const noChange = `the workload changes nothing in the sandbox, so a halt can harm nothing; ${HOW_TO_GIVE_FILES}`
  if (!halts) return { status: 'invalid', reason: noChange, notes: runNotes }
  const { refusal, unchecked, notes } = haltCoverageOf(reference, halts)
  const { trials, calls, sampledOut } = planHalts(reference, halts.history)
  const judged = await assessAll(session, trials)

  const findings: Summary['findings'] = []
  for (const found of await haltFindings(judged.flat(), halts.history, callLocator(session)))
    if (isNews(session.scenario, found.finding))
      findings.push(withHaltStory(session, { ...found, finding: await confirmed(session, found) }))
  // A next run that fails shows damage, but one that succeeds may have read nothing.
  const isRefused = refusal && !findings.some((finding) => canFail(finding, reference.checks))
  if (isRefused && !session.options.signal?.aborted)
    return { status: 'invalid', reason: refusal, notes: [...notes, ...runNotes] }
  // Of the recorded run itself, only its writes outside the sandbox are reported.
  const assessment = await assessResults(session, asFaultFree({ ...faultFree, tree: undefined }))
  for (const finding of assessment.findings)
    if (finding.kind === 'outside-write' && isNews(session.scenario, finding))
      findings.push(withExcerpt({ finding, assessment }))
  const onSample = `${trials.length} trees were judged, a sample of those that a halt could leave; --all takes more`
  return {
    mismatches: [],
    unchecked,
    findings,
    sweep: { calls, runs: judged.length, sampledOut, unsupported: 0, unfired: 0, halt: sweep?.halt },
    notes: [...(sampledOut > 0 ? [onSample] : []), ...notes, ...notesOnAnswers(reference), ...runNotes],
  }
}
