import type { TraceRecord } from '../faults/trace.ts'
import type { Recorded } from '../judge/reference.ts'
import { type CallLocation, locateCall } from './locate-findings.ts'
import type { Locator } from './locator.ts'

/** Finds the code behind a call that a halt's damage began with. For an `open`, that is who chose to write there. */
export async function locateChange(call: TraceRecord, locator: Locator, reference: Recorded): Promise<CallLocation> {
  const whole = locateCall(call, locator, reference)
  if (call.op !== 'open' || !whole.stack) return whole
  const stack = await locator.pastWritingHelpers(call.context?.stack)
  return { ...locateCall({ ...call, context: { ...call.context, stack } }, locator, reference), stack: whole.stack }
}
