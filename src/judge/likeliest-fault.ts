import { namesOf } from '../faults/ledger.ts'
import type { TraceRecord } from '../faults/trace.ts'
import { byCriteria, trueFirst } from './criteria.ts'

const isDelay = ({ fault }: TraceRecord): boolean => fault === 'delay'

/** A call that is delayed or interrupted can still be completed. */
const canDoHarm = (call: TraceRecord): boolean => !isDelay(call) && call.error !== 'EINTR'

/** Returns the faulted call that most likely caused a finding about `path`. In a tie, the earliest call wins. */
export function likeliestFault(
  faultedCalls: readonly TraceRecord[],
  path: string | undefined,
): TraceRecord | undefined {
  const isOnThePath = (call: TraceRecord): boolean => path !== undefined && namesOf(call).includes(path)
  const lostBytes = (call: TraceRecord): boolean => canDoHarm(call) && Boolean(call.lost)
  const isNoDelay = (call: TraceRecord): boolean => !isDelay(call)
  const likelierFirst = byCriteria(...[canDoHarm, isOnThePath, lostBytes, isNoDelay].map(trueFirst))
  if (faultedCalls.length === 0) return undefined
  return faultedCalls.reduce((best, call) => (likelierFirst(call, best) < 0 ? call : best))
}
