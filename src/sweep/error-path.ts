import type { TraceRecord } from '../faults/trace.ts'
import type { Run } from '../run/run.ts'
import type { CallIndex } from './call-index.ts'

/**
 * The calls that a run made because of its first fault. After an error that is every later call; after a recovery, the
 * retry and the calls that the recorded run lacks.
 */
export function errorPathOf(run: Run, indexes: { own: CallIndex; recorded: CallIndex }): TraceRecord[] {
  const [faulted] = run.faultedCalls
  const later = run.trace.filter(({ seq, fault }) => faulted && seq > faulted.seq && !fault)
  if (run.outcome !== 'success') return later
  const retry = later.find(({ path }) => path === faulted?.path)
  const isExtra = (call: TraceRecord): boolean => {
    const { op, glob, nth } = indexes.own.addressOf(call)
    return nth > indexes.recorded.seqsOf(op, glob).length
  }
  return later.filter((call) => call === retry || isExtra(call))
}
