import { createHash } from 'node:crypto'
import type { TraceRecord } from '../faults/trace.ts'
import type { Finding } from '../judge/finding.ts'
import type { FindingWithBasis } from '../judge/judge.ts'
import type { Recorded, Reference } from '../judge/reference.ts'
import type { Frame, Stack } from '../os/stack-frames.ts'
import type { Run } from '../run/run.ts'
import { endOfStderr, shortenPaths } from '../run/shorten-paths.ts'
import { locateByCall, locateBySource, type Subject } from './finding-site.ts'
import type { Locator } from './locator.ts'
import { pastSystemFrames, withoutStartUp } from './native-frames.ts'
import { pathShapes } from './path-shapes.ts'

const ID_LETTERS = 12

export function idOf({ kind, origin }: Pick<Finding, 'kind' | 'origin'>, identity: string): string {
  return createHash('sha256').update(`${kind} ${origin} ${identity}`).digest('hex').slice(0, ID_LETTERS)
}

const isNative = (stack: Stack = []): boolean => stack[0]?.binary !== undefined

async function locate(given: Subject): Promise<[Partial<Finding>, causeKeys: string[]]> {
  const faulted = given.fault?.context?.stack
  // If Node itself dies of a fault, the line of JavaScript is more useful than Node's native frames.
  const subject = isNative(given.stack) && faulted && !isNative(faulted) ? { ...given, stack: undefined } : given
  const { finding, fault, stack: own, run, locator, isCommand } = subject
  const { kind, message } = finding
  const bySource = isNative(own) || isNative(faulted) ? undefined : await locateBySource(subject)
  const { shown, identity, causeKeys } = bySource ?? locateByCall(subject)
  const metAt = fault && frameOf(fault, locator)?.location
  const isElsewhere = own?.length && metAt && metAt !== shown?.frame.location
  const stack = own?.length ? own : faulted
  const short = (text: string): string => shortenPaths(text, run)
  const added: Partial<Finding> = {
    message: short(message + (isElsewhere ? `; the fault was injected at ${metAt}` : '')),
    location: shown && short(shown.frame.location),
    stack: stack && withoutStartUp(stack).map(({ location }) => short(location)),
    id: idOf(finding, kind === 'unfired-fault' ? message : identity),
    formerId: bySource && run.ranNode && idOf(finding, locateByCall(subject).identity),
    process: isCommand ? fault?.context?.process : undefined,
    stderr: fault && (isCommand || run.server || run.exitCode !== undefined) ? endOfStderr(run) : undefined,
  }
  return [Object.fromEntries(Object.entries(added).filter(([, value]) => value !== undefined)), causeKeys]
}

/** Returns the frame of a call's stack that a person would want to open. */
function frameOf({ context }: TraceRecord, locator: Locator): Frame | undefined {
  return isNative(context?.stack) ? pastSystemFrames(context?.stack ?? []) : locator.innermost(context?.stack)?.frame
}

/** Moves the location of each call that a story marks, so that it points at the caller of any wrapper. */
export function locateFaults({ faultedCalls, descriptors }: Run, locator: Locator): void {
  for (const call of [...faultedCalls, ...(descriptors?.stale ?? [])]) {
    const frame = frameOf(call, locator)
    if (frame) call.location = frame.location
  }
}

/** `identity` stays the same for this call on any backend, and when lines are added. */
export type CallLocation = Pick<Finding, 'location' | 'stack' | 'process'> & {
  identity: string
  formerIdentity?: string
}

/** Finds the code that made a call of the fault-free run. */
export function locateCall(
  call: TraceRecord,
  locator: Locator,
  { workload, noise, faultFree }: Recorded,
): CallLocation {
  const { stack = [], process } = call.context ?? {}
  const isCommand = workload === 'command'
  const frame = frameOf(call, locator)
  const site = isNative(stack) ? undefined : locator.innermost(stack)
  const shown = ({ location }: Frame): string => shortenPaths(location, faultFree.run)
  const byCall = (): string =>
    `${call.op} ${pathShapes(faultFree.run.trace, noise.names)(noise.names.globOf(call.dest ?? call.path))}`
  return {
    ...(frame && { location: shown(frame), stack: withoutStartUp(stack).map(shown) }),
    ...(isCommand && process && { process }),
    identity: site ? locator.fingerprint(site) : byCall(),
    ...(site && faultFree.run.ranNode && { formerIdentity: byCall() }),
  }
}

/** Adds a location, a stack and an id to each finding of a run. Findings from one faulted call share a cause. */
export async function locateFindings(
  findings: readonly FindingWithBasis[],
  { run, locator, reference }: { run: Run; locator: Locator; reference: Reference },
): Promise<FindingWithBasis[]> {
  const { names } = reference.noise
  const isCommand = reference.workload === 'command'
  const causes = new Map<object, string | undefined>()
  const located: FindingWithBasis[] = []
  let shapes: ReturnType<typeof pathShapes> | undefined
  for (const { basis, ...finding } of findings) {
    const { fault, fact } = basis
    const shapeOf = (file: string): string => {
      shapes ??= pathShapes(reference.faultFree?.run.trace ?? [], names)
      return shapes((file === fact.path && fact.glob) || names.globOf(file))
    }
    const [added, causeKeys] = await locate({ ...fact, finding, fault, run, locator, shapeOf, isCommand })
    const key = fault ?? basis
    if (!causes.has(key)) causes.set(key, added.id)
    located.push({ ...finding, ...added, cause: causes.get(key), basis: { ...basis, causeKeys } })
  }
  return located
}
