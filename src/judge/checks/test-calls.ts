// These functions read the trace of a test. Its paths vary from run to run, so calls are identified by their sites.
import type { TraceRecord } from '../../faults/trace.ts'
import { isWithin } from '../../fs/layout.ts'
import { projectFrameOf, type Stack } from '../../os/stack-frames.ts'
import type { Run } from '../../run/run.ts'

export const isRemoval = ({ op }: TraceRecord): boolean => op === 'unlink' || op === 'rmdir'

/** Returns whether the call creates, extends or alters a file or a folder. */
export const isChange = ({ op, creates }: TraceRecord): boolean =>
  creates === true || /^(write|truncate|sync|mkdir|rename|link|symlink|chmod|chown|utimes)$/.test(op)

/** Returns the calls of the code under test, without those of the test itself. */
export const callsOfCode = ({ trace }: Run): TraceRecord[] => trace.filter(({ context }) => context?.site)

export const callsAtSiteOf = ({ context }: TraceRecord, run: Run): TraceRecord[] =>
  run.trace.filter((call) => call.context?.site === context?.site)

const isLookup = ({ op }: TraceRecord): boolean => op === 'stat' || op === 'readdir' || op === 'access'

/** Returns whether the fault hit a removal, or the lookup with which a removal begins, as in `rm`. */
export function isAtRemoval(fault: TraceRecord, run: Run, faultFree: Run): boolean {
  const likeIt = (each: Run): TraceRecord[] => callsAtSiteOf(fault, each).filter(({ op }) => op === fault.op)
  const usual = likeIt(faultFree)[likeIt(run).findIndex(({ seq }) => seq === fault.seq)]
  if (!usual || !isLookup(fault)) return isRemoval(fault)
  const rest = callsOfCode(faultFree).filter(
    ({ seq, path, context }) =>
      seq > usual.seq && isWithin(path, usual.path) && context?.testLine === usual.context?.testLine,
  )
  return rest.some(isRemoval) && rest.every((call) => isRemoval(call) || isLookup(call))
}

/** Returns the location in the code under test that opened a descriptor, or undefined if the test itself opened it. */
export function openerOf(stack: Stack = []): string | undefined {
  const frame = projectFrameOf(stack)
  return frame?.role === 'source' ? frame.location : undefined
}
