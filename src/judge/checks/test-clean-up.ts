// A test that an error cuts short never makes its later calls, such as `store.close()`. So the code under test is only
// required to do the clean-up that it does, without a fault, at the line of the test that got the fault.
import type { TraceRecord } from '../../faults/trace.ts'
import { isWithin } from '../../fs/layout.ts'
import type { Run } from '../../run/run.ts'
import { type Check, type Evidence, withoutMatches } from '../evidence.ts'
import type { Fact } from '../fact.ts'
import { fdLeak } from './descriptors.ts'
import { callsOfCode, isAtRemoval, isRemoval, openerOf } from './test-calls.ts'

const UNWOUND =
  'the test threw from a callback, which may have interrupted the clean-up; check the code that runs after the callback'
const NO_NEXT_RUN =
  'this matters if it blocks the next call, or if each failure leaves one more; sweep the code as a module to check that'

/** Returns the calls of the fault-free run that the code should have made in this run too. */
function dueCalls({ run, faultFree = run }: Evidence): TraceRecord[] {
  const line = run.test?.wasEmitted ? undefined : run.faultedCalls[0]?.context?.testLine
  const isDue = ({ context }: TraceRecord): boolean =>
    run.test?.hasPassed || (line !== undefined && context?.testLine === line)
  return callsOfCode(faultFree).filter(isDue)
}

function withDescriptors(evidence: Evidence, descriptors: Partial<NonNullable<Run['descriptors']>>): Evidence {
  const run = { ...evidence.run, descriptors: { open: [], stale: [], ...descriptors } }
  return { ...evidence, run, faultFree: undefined }
}

export const leakInTest: Check = (evidence) => {
  const { run, faultFree = run } = evidence
  const openerOfOpen = ({ stack }: { stack?: Parameters<typeof openerOf>[0] }): string => openerOf(stack) ?? ''
  const due = new Set(dueCalls(evidence).flatMap(({ context }) => openerOf(context?.opened) ?? []))
  const usual = faultFree.descriptors?.open.map(openerOfOpen) ?? []
  const open = withoutMatches(run.descriptors?.open ?? [], usual, openerOfOpen).filter((each) =>
    due.has(openerOfOpen(each)),
  )
  const facts = fdLeak(withDescriptors(evidence, { open })) as Fact[]
  return run.test?.wasUnwound ? facts.map(({ proof, ...fact }) => ({ ...fact, unproven: UNWOUND })) : facts
}

/** Limits a check of closed descriptors to the calls that the code under test makes only with the fault. */
export function staleInTest(check: Check): Check {
  return (evidence) => {
    const { run, faultFree = run } = evidence
    const kindOf = ({ op, context }: TraceRecord): string => `${op} ${context?.site}`
    const usual = new Set(faultFree.descriptors?.stale.map(kindOf))
    const stale = run.descriptors?.stale.filter((call) => call.context?.site && !usual.has(kindOf(call)))
    return check(withDescriptors(evidence, { stale: stale ?? [] }))
  }
}

const isCreation = ({ op, creates, error }: TraceRecord): boolean =>
  !error && (creates || op === 'mkdir' || op === 'symlink')

/** An attempt to remove is enough, because the code is not to blame for a removal that fails. */
const takesAway = (call: TraceRecord, made: TraceRecord): boolean =>
  call.seq > made.seq && isWithin(made.path, call.path) && (isRemoval(call) || (call.op === 'rename' && !call.error))

export const leftoverInTest: Check = (evidence) => {
  const { run, faultFree = run } = evidence
  const [fault] = run.faultedCalls
  if (!fault || isAtRemoval(fault, run, faultFree)) return []
  const [due, calls] = [dueCalls(evidence), callsOfCode(run)]
  const temporary = due.filter((made) => isCreation(made) && due.some((call) => takesAway(call, made)))
  const lasting = callsOfCode(faultFree).filter((made) => isCreation(made) && !temporary.includes(made))
  const isLike = (made: TraceRecord) => (other: TraceRecord) =>
    other.op === made.op && other.context?.site === made.context?.site
  const left = calls.filter(
    (made) =>
      isCreation(made) &&
      temporary.some(isLike(made)) &&
      !lasting.some(isLike(made)) &&
      !calls.some((call) => takesAway(call, made)),
  )
  return left.slice(0, 1).map(({ path }) => ({ path, message: `${path} was left behind`, unproven: NO_NEXT_RUN }))
}
