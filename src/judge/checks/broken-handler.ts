import { errnoNumber } from '../../fs/errno.ts'
import { userFrames } from '../../os/stack-frames.ts'
import type { Run, ThrownError } from '../../run/run.ts'
import { type Check, harmfulCalls } from '../evidence.ts'

/** JavaScript throws these errors for a mistake in the code. */
const MISTAKES = ['ReferenceError', 'TypeError']

const PRINTED_ERROR = /^(\w*Error)(?: \[\w+\])?: (.*)((?:\n +at .*)+)/gm

/** Parses errors from standard error, because a Node program that ends with an exit status has only printed them. */
function printedErrors({
  outcome,
  exitCode,
  stderr = '',
}: Pick<Run, 'outcome' | 'exitCode' | 'stderr'>): ThrownError[] {
  if (outcome !== 'error' || exitCode === undefined) return []
  const errors = [...stderr.matchAll(PRINTED_ERROR)].map(([, name, message = '', stack]) => ({
    name,
    message,
    stack: userFrames(stack),
  }))
  return [...errors, { message: stderr }]
}

/** For a server, only its own errors count, because the client's errors say nothing about the server's handlers. */
function errorsOf(run: Run): ThrownError[] {
  const ending = run.server ?? run
  return ending.thrown ?? printedErrors(ending)
}

function reportsInjected(injected: string, { code, errno, message }: ThrownError): boolean {
  // Node reports some failures under a different code than it received, so any system error counts.
  if (errno !== undefined || errnoNumber(code ?? '') !== undefined) return true
  return message.includes(injected) || message.includes(`system error -${errnoNumber(injected)}`)
}

export const brokenHandler: Check = ({ run, faultFree }) => {
  const faulted = harmfulCalls(run)
  const errors = errorsOf(run)
  const mistake = errors.findLast(({ name = '' }) => MISTAKES.includes(name))
  if (!mistake || faulted.length === 0) return []
  const { name, message, stack } = mistake
  const isSame = (usual: ThrownError): boolean =>
    usual.name === name && usual.stack?.[0]?.location === stack?.[0]?.location
  if (faultFree && errorsOf(faultFree).some(isSame)) return []
  const injected = [...new Set(faulted.flatMap(({ error }) => error ?? []))]
  if (injected.some((code) => errors.some((error) => reportsInjected(code, error)))) return []
  const fault = injected[0] ?? `a short ${faulted[0]?.op}`
  return [{ message: `${fault} surfaced as ${name}: ${message}`, stack, proof: 'misbehaved', optIn: true }]
}
