import type { IoEvidence } from '../faults/ledger.ts'
import type { TraceRecord } from '../faults/trace.ts'

const BEFORE = 3
const AFTER = 4
const LAST_CALLS = 2
const MOST_FAULTS = 2
const WHOLE_UP_TO = 14

/**
 * Returns the calls that explain a run: those around its faults and its first use of a closed descriptor, the last
 * `open` of `path`, and the final calls.
 */
export function excerptOf({ trace, faultedCalls, descriptors }: IoEvidence, path?: string): TraceRecord[] {
  if (trace.length <= WHOLE_UP_TO) return trace
  const events = [
    ...faultedCalls.slice(0, MOST_FAULTS),
    ...faultedCalls.slice(-1),
    ...(descriptors?.stale.slice(0, 1) ?? []),
  ]
  const opening = trace.findLast((call) => call.op === 'open' && call.path === path)
  const near = trace.filter(({ seq }) => events.some((event) => seq >= event.seq - BEFORE && seq <= event.seq + AFTER))
  const calls = [...near, ...events, ...(opening ? [opening] : []), ...trace.slice(-LAST_CALLS)]
  return [...new Map(calls.map((call) => [call.seq, call])).values()].sort((a, b) => a.seq - b.seq)
}
