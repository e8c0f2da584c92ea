import type { Rule } from '../faults/rule.ts'
import { type Reference, withNames } from '../judge/reference.ts'
import type { LocateCall } from '../locate/halt-findings.ts'
import { locateChange } from '../locate/locate-change.ts'
import { type CallsOnFile, sameOpen } from '../locate/same-open.ts'
import { pathsOf } from '../noise/noise.ts'
import type { Run } from '../run/run.ts'
import { CallIndex } from './call-index.ts'
import type { StepOptions } from './execute.ts'
import { recordAgain } from './record.ts'
import { hasNativeStacks, type Session } from './session.ts'

/** Executes the recorded step again. That step is either the workload or a recovery from a crash state. */
async function rerun({ executor, reference }: Session, faults: Rule[], options: StepOptions): Promise<Run | undefined> {
  const { step, after } = reference.faultFree
  const request = { step: { ...step, disturbance: { faults } }, after }
  const whole = { ...options, uncached: true, skipsTree: true, traceIsFor: undefined }
  return (await executor.executeStep(reference, request, whole).catch(() => undefined))?.run
}

async function withVaryingNames(session: Session): Promise<Reference> {
  const { reference } = session
  // No run can start after Ctrl-C, so the finding is reported without its line.
  if (session.options.signal?.aborted) return reference
  if (!reference.faultFree.after) return (await recordAgain(session)).reference
  const again = await rerun(session, [], {})
  return withNames(reference, again && [pathsOf(reference.faultFree.run), pathsOf(again)])
}

/**
 * A tracer captures a stack only at a fault.
 * To locate a call under a tracer, the recorded step therefore runs again with a 1 ms delay on that call.
 */
export function callLocator(session: Session): LocateCall {
  const { can, locator, reference: first } = session
  const found = new Map<number, ReturnType<LocateCall>>()
  let learned: Promise<Reference> | undefined
  const find: LocateCall = async (call) => {
    const needsNoRun = call.context?.stack || call.context?.isMapped || !can.nativeStacks || first.workload === 'copy'
    if (needsNoRun) return locateChange(call, locator, first)
    learned ??= withVaryingNames(session)
    const reference = { ...first, noise: (await learned).noise }
    const { names } = reference.noise
    const { op, glob, nth } = new CallIndex(first.faultFree.run.trace, names).addressOf(call)
    const delay: Rule = { op: [op], path: [glob], nth: [{ from: nth, to: nth }], delay: 1 }
    const twin = await rerun(session, [delay], { nativeStacks: hasNativeStacks(session), scriptStacks: true })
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
