// A test that fails under a fault, although no error reached it, has found a false claim of success.
import type { TraceRecord } from '../../faults/trace.ts'
import type { Run } from '../../run/run.ts'
import { type Check, type Evidence, withoutMatches } from '../evidence.ts'
import type { Fact } from '../fact.ts'
import { callsAtSiteOf, callsOfCode, isAtRemoval, isChange, isRemoval } from './test-calls.ts'

const LONGEST_FAILURE = 200
const IN_CACHE = /cache[^a-z/]*\//i

const REMOVAL = 'the call was a removal, which may be best effort; check whether the file that stays can do harm'
const EXISTS =
  'the call tests whether a file exists, and existsSync returns false on any error; check whether a wrong false can do harm'
const NO_REMOVAL =
  'the fault only prevented a removal, which may be best effort; check whether the file that stays can do harm'
const CACHE =
  'the file is in a cache folder, where a failed read may count as a miss; check whether the caller needs the file'
const RETURNED = 'the test failed on a returned value, which may be how the code reports the failure; check that value'
const FALLBACK = 'the code retried or used a fallback, which the test may not allow for; check what the test asserts'

const kindOf = ({ op, location, context }: TraceRecord): string => `${context?.site} ${op} ${location}`

/** Returns whether calls at the fault's site did as much work as without the fault, as they do after a retry. */
function wasMadeUpFor(fault: TraceRecord, run: Run, faultFree: Run): boolean {
  const workOf = (each: Run): number =>
    callsAtSiteOf(fault, each).reduce(
      (sum, { op, error, moved = 1 }) => sum + (op === fault.op && !error ? moved : 0),
      0,
    )
  return workOf(faultFree) > 0 && workOf(run) >= workOf(faultFree)
}

/**
 * Returns whether, after the fault, the same line of the test led to work that the fault-free run does not do. An extra
 * read counts, as after a cache miss. An extra change of a kind that the fault-free run also makes does not count,
 * because it may overwrite what the first change wrote.
 */
function hasFallback(fault: TraceRecord, run: Run, faultFree: Run): boolean {
  const usual = callsOfCode(faultFree).map(kindOf)
  const kinds = new Set(usual)
  return withoutMatches(callsOfCode(run), usual, kindOf).some(
    (call) =>
      call.seq > fault.seq &&
      call.context?.testLine === fault.context?.testLine &&
      !call.error &&
      (call.op === 'read' || (isChange(call) && !kinds.has(kindOf(call)))),
  )
}

/** Returns whether removals are the only changes that the fault prevented at the same line of the test. */
function missedOnlyRemovals(fault: TraceRecord, run: Run, faultFree: Run): boolean {
  const changesIn = (each: Run): TraceRecord[] =>
    callsOfCode(each).filter(
      (call) =>
        call.context?.testLine === fault.context?.testLine && !call.error && (isChange(call) || isRemoval(call)),
    )
  const missed = withoutMatches(changesIn(faultFree), changesIn(run).map(kindOf), kindOf)
  return missed.length > 0 && missed.every(isRemoval)
}

/** If a test fails without reading the disk, it must have learned of the failure from the code's result. */
function showsInResult(fault: TraceRecord, run: Run): boolean {
  const readsDisk = ({ op, creates, path }: TraceRecord): boolean =>
    (!creates && /^(open|read|readdir)$/.test(op)) || (path === fault.path && /^(stat|access)$/.test(op))
  const isReadBack = (call: TraceRecord): boolean =>
    call.seq > fault.seq && call.context?.testLine === fault.context?.testLine && readsDisk(call)
  return run.test?.failedAtOnce === true && !callsOfCode(run).some(isReadBack)
}

function doubtOf(fault: TraceRecord, run: Run, faultFree: Run, changesFiles: boolean): string | undefined {
  if (fault.op === 'access') return EXISTS
  if (isAtRemoval(fault, run, faultFree)) return REMOVAL
  if (!changesFiles && missedOnlyRemovals(fault, run, faultFree)) return NO_REMOVAL
  if (!changesFiles && fault.error && IN_CACHE.test(fault.path)) return CACHE
  if (wasMadeUpFor(fault, run, faultFree) || hasFallback(fault, run, faultFree)) return FALLBACK
  return run.test?.doubt ?? (changesFiles && showsInResult(fault, run) ? RETURNED : undefined)
}

function briefly(failure: string): string {
  const text = failure.replace(/\s+/g, ' ').trim()
  return text.length > LONGEST_FAILURE ? `${text.slice(0, LONGEST_FAILURE)}…` : text
}

function silentFailure({ run, faultFree }: Evidence, ofChange: boolean): Fact[] {
  const [fault] = run.faultedCalls
  const failure = run.outcome === 'success' ? run.test?.failure : undefined
  if (!fault || !faultFree || failure === undefined) return []
  const changesFiles = isAtRemoval(fault, run, faultFree) || callsAtSiteOf(fault, faultFree).some(isChange)
  if (changesFiles !== ofChange) return []
  const unproven = doubtOf(fault, run, faultFree, changesFiles)
  const message = `no error reached the test, and it failed: ${briefly(failure)}`
  return [{ message, path: fault.path, ...(unproven ? { unproven } : { proof: 'rejected' }) }]
}

export const lostInTest: Check = (evidence) => silentFailure(evidence, true)
export const wrongInTest: Check = (evidence) => silentFailure(evidence, false)

/** Wraps a check so that its facts lose their proof if the test, and not the code, may have caused the outcome. */
export function unlessDoubted(check: Check): Check {
  return (evidence) => {
    const [facts, unproven] = [check(evidence), evidence.run.test?.doubt]
    return unproven && Array.isArray(facts) ? facts.map(({ proof, ...fact }) => ({ ...fact, unproven })) : facts
  }
}
