import util from 'node:util'
import type { TraceRecord } from '../../../faults/trace.ts'
import type { Op } from '../../../fs/file-system.ts'

/**
 * In a packed trace, a call that repeats an earlier call is stored as that call's index. A structured clone has
 * separate strings and a separate stack for each call. For the 131,072 calls of one large copy, those would take most
 * of the harness's memory.
 */
export type PackedTrace = (TraceRecord | number)[]

// The function is saved now, because the code under test may replace it.
const { isDeepStrictEqual } = util

function repeats(call: TraceRecord, earlier: TraceRecord): boolean {
  // A faulted or stale call is never packed, because other lists of the run refer to the same object.
  if (call.fault || call.stale || call.nth !== earlier.nth + 1) return false
  const keys = Object.keys(call) as (keyof TraceRecord)[]
  const isSame = (key: keyof TraceRecord): boolean =>
    key === 'seq' || key === 'nth' || call[key] === earlier[key] || isDeepStrictEqual(call[key], earlier[key])
  return keys.length === Object.keys(earlier).length && keys.every((key) => key in earlier && isSame(key))
}

export function packTrace(trace: readonly TraceRecord[]): PackedTrace {
  const latest = new Map<Op, number>()
  return trace.map((call, index) => {
    const like = latest.get(call.op)
    latest.set(call.op, index)
    const isNext = call.seq - 1 === trace[index - 1]?.seq
    return like !== undefined && isNext && repeats(call, trace[like] as TraceRecord) ? like : call
  })
}

/** In the result, repeated calls share one context object. */
export function unpackTrace(packed: PackedTrace): TraceRecord[] {
  const trace: TraceRecord[] = []
  for (const call of packed) {
    if (typeof call === 'number') {
      const [like, previous] = [trace[call], trace.at(-1)] as [TraceRecord, TraceRecord]
      trace.push({ ...like, seq: previous.seq + 1, nth: like.nth + 1 })
    } else {
      trace.push(call)
    }
  }
  return trace
}
