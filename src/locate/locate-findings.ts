import { createHash } from 'node:crypto'
import type { TraceRecord } from '../faults/trace.ts'
import type { Fact } from '../judge/fact.ts'
import type { Finding, FindingKind } from '../judge/finding.ts'
import type { FindingWithBasis } from '../judge/judge.ts'
import type { Recorded, Reference } from '../judge/reference.ts'
import type { Frame } from '../os/stack-frames.ts'
import type { Run } from '../run/run.ts'
import { endOfStderr, shortenPaths } from '../run/shorten-paths.ts'
import type { CodeSite, Locator } from './locator.ts'
import { pastSystemFrames, withoutStartUp } from './native-frames.ts'
import { pathShapes } from './path-shapes.ts'
import { positionOf } from './source-file.ts'

/** The kinds whose bug is a lack of clean-up or of a safe way to write, at whichever call the work was cut off. */
const OF_A_FILE: readonly FindingKind[] = ['fd-leak', 'leftover-file', 'not-atomic', 'outside-write']
const ID_LETTERS = 12

/** What is known of one finding. */
interface Subject extends Pick<Fact, 'stack' | 'glob'> {
  finding: Finding
  fault?: TraceRecord
  run: Run
  locator: Locator
  /** See `pathShapes`. */
  shapeOf(file: string): string
  isCommand: boolean
}

interface FindingSite {
  shown: CodeSite | undefined
  /** What its id is made of. */
  identity: string
  causeKeys: string[]
}

function isOfAFile({ finding: { kind, path }, run }: Subject): boolean {
  // What was renamed into place was damaged by how its fault was handled, and not by the way of writing.
  const wasRenamed = kind === 'not-atomic' && run.trace.some(({ dest, error }) => dest === path && !error)
  return OF_A_FILE.includes(kind) && !wasRenamed
}

/** The `catch` that ended the fault's error, or the statement that dropped its promise. */
async function handlerOf({ fault, run, locator }: Subject): Promise<CodeSite | undefined> {
  const { outcome, isRejection, thrown, faultedCalls } = run
  // libuv turns an error that follows a short write into a count.
  const isSeen = (call: TraceRecord, index: number): boolean =>
    call.error !== undefined && !(faultedCalls[index - 1]?.moved && faultedCalls[index - 1]?.seq === call.seq - 1)
  const stack = faultedCalls.find((call, index) => call.seq >= (fault?.seq ?? 0) && isSeen(call, index))?.context?.stack
  const wentOn = outcome === 'success' || outcome === 'hang' || /^(Type|Reference)Error$/.test(thrown?.[0]?.name ?? '')
  if (wentOn) return locator.swallowing(stack)
  return isRejection ? locator.dropping(stack) : undefined
}

/** Several lines of one function can have one mistake: writes that ignore their counts, or calls that lack a `try`. */
async function keyOfFunction({ finding, fault, locator }: Subject, { frame }: CodeSite): Promise<string[]> {
  const { kind, path } = finding
  const alike =
    kind !== 'crash' ? path && `${fault?.op} ${path}` : locator.blocks(fault?.context?.stack ?? []) && 'blocks'
  return alike ? [`${kind} ${alike} ${await locator.functionAround(frame)}`] : []
}

async function locateBySource(subject: Subject): Promise<FindingSite | undefined> {
  const { finding, fault, stack, glob, run, locator } = subject
  const faulted = fault?.context?.stack
  const handler = await handlerOf(subject)
  const ofFault = handler ?? locator.innermost(faulted)
  const shown = locator.innermost(stack) ?? ofFault
  if (!shown) return undefined
  const opening = (): TraceRecord | undefined =>
    run.trace.findLast(({ op, path, error }) => op === 'open' && path === finding.path && !error)
  const ofFile = isOfAFile(subject) && locator.owning(stack ?? opening()?.context?.stack, faulted)
  const ofFunction = handler || ofFile ? [] : await keyOfFunction(subject, shown)
  const keyOf = ({ frame, line }: CodeSite): string => `${frame.file}:${line}`
  return {
    shown,
    identity: finding.kind === 'outside-write' ? String(glob) : locator.fingerprint(ofFile || shown),
    causeKeys: [keyOf(ofFile || ofFault || shown), ...ofFunction],
  }
}

/** A program's stack is known only on one backend and only in the confirming run, so its id may not depend on that. */
function locateByCall(subject: Subject): FindingSite {
  const { finding, fault, stack, glob, run, shapeOf } = subject
  const { kind, path } = finding
  const { process, stack: faulted = [] } = fault?.context ?? {}
  const frame = pastSystemFrames(stack?.length ? stack : faulted)
  const shown = frame && { frame, line: positionOf(frame).line }
  const damaged = path && (kind === 'outside-write' ? glob : shapeOf(path))
  if (isOfAFile(subject) && damaged) return { shown, identity: damaged, causeKeys: [`${kind} ${damaged}`] }
  const file = fault ? shapeOf(fault.dest ?? fault.path) : (damaged ?? '')
  const identity = `${fault?.op} ${file}`
  const keys = [
    identity,
    `${kind} ${process} ${file} ${damaged}`,
    // Having done nothing and claimed success is one mistake, whichever call failed.
    path && !run.changes?.has(path) && `${kind} ${process} ${damaged} untouched`,
    faulted.map(({ location }) => location).join(' '),
    // A crash has a stack of its own, and a walk of a tree meets one line at several depths.
    frame && `${kind} ${frame.location} ${stack?.length ? '' : `${fault?.op} ${damaged}`}`,
  ]
  return { shown, identity, causeKeys: keys.filter((key): key is string => Boolean(key)) }
}

export function idOf({ kind, origin }: Pick<Finding, 'kind' | 'origin'>, identity: string): string {
  return createHash('sha256').update(`${kind} ${origin} ${identity}`).digest('hex').slice(0, ID_LETTERS)
}

async function locate(subject: Subject): Promise<[Partial<Finding>, causeKeys: string[]]> {
  const { finding, fault, stack: own, run, locator, isCommand } = subject
  const { kind, message } = finding
  const { stack: faulted, process } = fault?.context ?? {}
  const { shown, identity, causeKeys } = (!isCommand && (await locateBySource(subject))) || locateByCall(subject)
  const metAt = fault && frameOf(fault, locator, isCommand)?.location
  const isElsewhere = own?.length && metAt && metAt !== shown?.frame.location
  const stack = own?.length ? own : faulted
  const short = (text: string): string => shortenPaths(text, run)
  const added: Partial<Finding> = {
    message: short(message + (isElsewhere ? `; the fault was met at ${metAt}` : '')),
    location: shown && short(shown.frame.location),
    stack: stack && withoutStartUp(stack).map(({ location }) => short(location)),
    id: idOf(finding, kind === 'unfired-fault' ? message : identity),
    process: isCommand ? process : undefined,
    stderr: fault && (isCommand || run.exitCode !== undefined) ? endOfStderr(run) : undefined,
  }
  return [Object.fromEntries(Object.entries(added).filter(([, value]) => value !== undefined)), causeKeys]
}

/** The frame of a call's stack that a person would open. */
function frameOf({ context }: TraceRecord, locator: Locator, isCommand: boolean): Frame | undefined {
  return isCommand ? pastSystemFrames(context?.stack ?? []) : locator.innermost(context?.stack)?.frame
}

/** Moves the locations of the calls that a story marks past wrappers. */
export function locateFaults({ faultedCalls, descriptors }: Run, locator: Locator, { workload }: Reference): void {
  for (const call of [...faultedCalls, ...(descriptors?.stale ?? [])]) {
    const frame = frameOf(call, locator, workload === 'command')
    if (frame) call.location = frame.location
  }
}

/** `identity` is the same for this call on any backend, and when lines are added. */
export type CallLocation = Pick<Finding, 'location' | 'stack' | 'process'> & { identity: string }

/** Finds the code that made a call of the fault-free run. */
export function locateCall(
  call: TraceRecord,
  locator: Locator,
  { workload, noise, faultFree }: Recorded,
): CallLocation {
  const { stack = [], process } = call.context ?? {}
  const isCommand = workload === 'command'
  const frame = frameOf(call, locator, isCommand)
  const site = isCommand ? undefined : locator.innermost(stack)
  const shown = ({ location }: Frame): string => shortenPaths(location, faultFree.run)
  const shape = (): string => pathShapes(faultFree.run.trace, noise.names)(noise.names.globOf(call.dest ?? call.path))
  return {
    ...(frame && { location: shown(frame), stack: withoutStartUp(stack).map(shown) }),
    ...(isCommand && process && { process }),
    identity: site ? locator.fingerprint(site) : `${call.op} ${shape()}`,
  }
}

/** The findings of a run, each with its location, stack and id. Those that one faulted call led to share a cause. */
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
