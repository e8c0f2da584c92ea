// This module derives how the code under test ended from how the test ended. If the test fails because the error
// reached it, the code reported that error. If it fails although no error reached it, the code falsely claimed success.
import { errorsSeenByNode, type TraceRecord } from '../faults/trace.ts'
import { openerOf } from '../judge/checks/test-calls.ts'
import type { Locator } from '../locate/locator.ts'
import { projectFrameOf } from '../os/stack-frames.ts'
import type { Ending, Run, ThrownError } from '../run/run.ts'
import type { Observed, SeenError } from './protocol.ts'
import { testLineOf } from './roles.ts'

const DOUBTS = {
  pending:
    'the code was still waiting for a timer, perhaps to retry; raise --timeout or the timeout of the test to check that',
  fake: 'the test uses fake timers, so a retry could never start; check this in a test with real timers',
  told: 'the error had already reached the test, so the test itself may have caused this; check the stack',
  count: 'the code may return the short count to its caller, as fs does; if so, the caller must handle it',
  offered:
    'the code passes the error to an optional callback or event, which the test does not use; check this in a test that uses it',
  'client error':
    'the code answered the request with a 4xx status, which blames the client; a 5xx status would report the failure',
  spy: 'the code passed a failure message to a test spy, which may be how it reports errors; check that message',
  slow: 'the test timed out under the debugger, so iofault could not see whether it received the error; raise --timeout',
  dropped: 'the test ignores errors from this call, so one may have reached it; make the test check for them',
}

/** Returns whether the test's own code threw the error: by an assertion, its own read, or a misuse of a result. */
function isMadeByTest({ stack = [], errno }: ThrownError): boolean {
  const role = projectFrameOf(stack)?.role
  return role ? role === 'test' : stack.length === 0 && errno === undefined
}

/** Returns whether it is clear without the debugger that the test passed, or that the injected error reached it. */
export function isClearWithoutDebugger({ faultedCalls, failure, crash, cutOff, descriptors }: Observed): boolean {
  if (faultedCalls.length === 0 || cutOff?.runtimeBug) return true
  // The test may hold an object through which it could still close a descriptor.
  if ((failure || crash) && descriptors?.open.some(({ stack }) => openerOf(stack))) return false
  if (crash) return crash.isInjected && isMadeByTest(firstOf(crash))
  return failure ? failure.isInjected : cutOff === undefined
}

/** Adds a doubt to a run that needed the debugger, but whose test finishes in time only without it. */
export const withoutDebugger = ({ test, ...run }: Run): Run => ({
  ...run,
  test: test && { ...test, doubt: DOUBTS.slow },
})

const firstOf = ({ thrown }: SeenError): ThrownError => thrown[0] as ThrownError

/** Returns whether the code under test threw its own error, at the test's line that led to the fault. */
function isOwnReport(failure: SeenError, { faultedCalls: [fault] }: Observed): boolean {
  const [line, faultLine] = [testLineOf(firstOf(failure).stack), fault?.context?.testLine]
  const isAtFault = line && faultLine ? line === faultLine : !failure.isAfterLaterCall
  return !isMadeByTest(firstOf(failure)) && isAtFault
}

/**
 * Returns whether the code reported the failure by returning `false`. A later check of the disk may also return
 * `false`, and so may a query for data that a failed read should have loaded. Neither counts.
 */
function returnedFalse(failure: SeenError, { faultedCalls: [fault] }: Observed): boolean {
  const isOnItsLine = testLineOf(firstOf(failure).stack) === fault?.context?.testLine
  const wasReading = !fault?.creates && /^(open|read|readdir|stat|readlink|access)$/.test(fault?.op ?? '')
  return failure.gotFalse && !failure.isAfterLaterCall && (isOnItsLine || !wasReading)
}

/** A thin wrapper of `read` or `write` reports a short transfer by its count, as the call itself does. */
async function mayHaveCount(failure: SeenError, { moved, context }: TraceRecord, locator: Locator): Promise<boolean> {
  if (!failure.isAfterLaterCall && new RegExp(`\\b${moved}\\b`).test(firstOf(failure).message)) return true
  const frames = context?.stack?.filter(({ role }) => role !== 'test') ?? []
  return (await Promise.all(frames.map((frame) => locator.returnsValue(frame)))).every(Boolean)
}

/** A disk that fills up shortens a write before it fails one, so the first faulted call may have no error. */
async function doubtOf(failure: SeenError, { faultedCalls }: Observed, locator: Locator): Promise<string | undefined> {
  const [[first], [failed]] = [faultedCalls, errorsSeenByNode(faultedCalls)]
  if (failed && (await locator.isOffered(failed.context?.stack))) return DOUBTS.offered
  if (first && !first.error && (await mayHaveCount(failure, first, locator))) return DOUBTS.count
  return failed && (await locator.swallowing(failed.context?.stack))?.frame.role === 'test' ? DOUBTS.dropped : undefined
}

async function endingOfFailure(failure: SeenError, observed: Observed, locator: Locator): Promise<Ending> {
  const [fault] = observed.faultedCalls
  const { message, code } = firstOf(failure)
  const test = { hasPassed: false, failure: message }
  const reported: Ending = { outcome: 'error', error: { message, code }, test }
  if (!fault || failure.isInjected) return reported
  // The checks look for a TypeError among what was thrown.
  if (isOwnReport(failure, observed) && !observed.errorReachedTest) return { ...reported, thrown: failure.thrown }
  const { errorReachedTest, sign } = observed
  if (errorReachedTest || sign === 'server error' || returnedFalse(failure, observed)) return reported
  const doubt = sign ? DOUBTS[sign] : await doubtOf(failure, observed, locator)
  return { outcome: 'success', test: { ...test, doubt, failedAtOnce: !failure.isAfterLaterCall } }
}

function endingOfWait(late: Ending, { errorReachedTest, timers, testCheckedFile }: Observed): Ending {
  if (errorReachedTest) return { outcome: 'error', error: late.error, test: { hasPassed: false } }
  const test = { hasPassed: false, doubt: timers && DOUBTS[timers] }
  // The test itself is waiting, for an effect that the faulted call did not have.
  if (testCheckedFile)
    return { outcome: 'success', test: { ...test, failure: 'it checked the file, and then waited until it timed out' } }
  return { ...late, test }
}

export async function endingOfTest(observed: Observed, locator: Locator): Promise<Ending> {
  const { crash, cutOff, hasEnded, errorReachedTest, faultedCalls } = observed
  let { failure } = observed
  // A crash after a failure may come from the test's clean-up, which removes files that the code is still using.
  if (crash && (crash.isFirst || crash.isInjected)) {
    const { how, thrown, promiseStack } = crash
    const belongsToTest =
      crash.belongsToTest ||
      isMadeByTest(firstOf(crash)) ||
      (await locator.dropping(promiseStack))?.frame.role === 'test'
    if (!belongsToTest) {
      const { code, message } = firstOf(crash)
      const test = { hasPassed: false, doubt: errorReachedTest && !crash.isInjected ? DOUBTS.told : undefined }
      const error = { code, message: `${how}: ${message}` }
      return { outcome: 'crash', error, thrown, isRejection: how === 'unhandled rejection', test }
    }
    if (crash.isFirst) failure = crash
  }
  if (failure?.isTimeout)
    return endingOfWait(
      { outcome: 'hang', error: { message: `the test timed out: ${firstOf(failure).message.split('\n')[0]}` } },
      observed,
    )
  if (failure) {
    const { test, ...ending } = await endingOfFailure(failure, observed, locator)
    return {
      ...ending,
      test: test && { ...test, wasUnwound: crash && (!crash.promiseStack || isMadeByTest(firstOf(crash))) },
    }
  }
  if (hasEnded && !cutOff?.runtimeBug) return { outcome: 'success', test: { hasPassed: true } }
  if (cutOff?.outcome === 'hang') return endingOfWait(cutOff, observed)
  if (cutOff && cutOff.outcome !== 'success') return { ...cutOff, test: { hasPassed: false, wasUnwound: true } }
  const message = cutOff ? 'the process exited with status 0 before the test had ended' : 'the test did not run'
  const test = { hasPassed: false, failure: message, wasUnwound: true }
  return faultedCalls.length > 0 ? { outcome: 'success', test } : { outcome: 'error', error: { message }, test }
}
