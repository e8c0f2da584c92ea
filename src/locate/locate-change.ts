import type { TraceRecord } from '../faults/trace.ts'
import type { Recorded } from '../judge/reference.ts'
import { type CallLocation, locateCall } from './locate-findings.ts'
import type { Locator } from './locator.ts'

/** Finds the code behind the call that began a halt's damage. For an `open`, that is the code that chose the file. */
export async function locateChange(call: TraceRecord, locator: Locator, reference: Recorded): Promise<CallLocation> {
  const whole = locateCall(call, locator, reference)
  if (call.op !== 'open' || !whole.stack) return whole
  const stack = await locator.pastWritingHelpers(call.context?.stack)
  return { ...locateCall({ ...call, context: { ...call.context, stack } }, locator, reference), stack: whole.stack }
}
