// These functions choose the code that a finding points at, what its id is made of, and which findings are one bug.
import { errorsSeenByNode, type TraceRecord } from '../faults/trace.ts'
import type { Fact } from '../judge/fact.ts'
import type { Finding, FindingKind } from '../judge/finding.ts'
import type { Stack } from '../os/stack-frames.ts'
import type { Run } from '../run/run.ts'
import type { CodeSite, Locator } from './locator.ts'
import { pastSystemFrames } from './native-frames.ts'
import { keyOfLoop } from './path-shapes.ts'
import { positionOf } from './source-file.ts'

/** For these kinds, the bug is missing clean-up or an unsafe way of writing a file, whichever call was faulted. */
const OF_A_FILE: readonly FindingKind[] = ['fd-leak', 'leftover-file', 'not-atomic', 'outside-write']

/** Holds what is known about the finding that is being located. */
export interface Subject extends Pick<Fact, 'stack' | 'glob'> {
  finding: Finding
  fault?: TraceRecord
  run: Run
  locator: Locator
  /** Returns the file's shape, as `pathShapes` defines it. */
  shapeOf(file: string): string
  isCommand: boolean
}

interface FindingSite {
  shown: CodeSite | undefined
  /** The finding's id is a hash of this text, its kind and its origin. */
  identity: string
  causeKeys: string[]
}

const keyOf = ({ frame, line }: CodeSite): string => `${frame.file}:${line}`
const locationsOf = (stack: Stack): string => stack.map(({ location }) => location).join(' ')

function isOfAFile({ finding: { kind, path }, run }: Subject): boolean {
  // If the file was renamed into place, the way of writing was safe, and the handling of the fault did the damage.
  const wasRenamed = kind === 'not-atomic' && run.trace.some(({ dest, error }) => dest === path && !error)
  return OF_A_FILE.includes(kind) && !wasRenamed
}

/** Finds the `catch` that swallowed the fault's error, or the statement that dropped its promise. */
async function handlerOf({ fault, run, locator }: Subject, followsLists: boolean): Promise<CodeSite | undefined> {
  const { outcome, isRejection, thrown, faultedCalls } = run
  const stack = errorsSeenByNode(faultedCalls).find(({ seq }) => seq >= (fault?.seq ?? 0))?.context?.stack
  const wentOn = outcome === 'success' || outcome === 'hang' || /^(Type|Reference)Error$/.test(thrown?.[0]?.name ?? '')
  if (wentOn) return locator.swallowing(stack)
  return isRejection ? locator.dropping(stack, followsLists) : undefined
}

/**
 * Returns a cause key for the whole function, because several of its lines can have the same mistake. Examples are
 * writes that ignore their counts, and calls that lack a `try`.
 */
async function keyOfFunction({ finding, fault, locator }: Subject, { frame }: CodeSite): Promise<string[]> {
  const { kind, path } = finding
  const alike =
    kind !== 'crash' ? path && `${fault?.op} ${path}` : locator.blocks(fault?.context?.stack ?? []) && 'blocks'
  return alike ? [`${kind} ${alike} ${await locator.functionAround(frame)}`] : []
}

/**
 * Leaks in one function share a key, because one `finally` can close all that the function opened. What one call left
 * behind also has one key, whichever of its callers was running at the fault.
 */
async function keysOfCleanUp(
  { finding: { kind, path }, stack, run, locator }: Subject,
  owner: CodeSite,
): Promise<string[]> {
  const made =
    stack ?? run.trace.findLast((call) => call.path === path && call.creates && !call.error)?.context?.stack ?? []
  return [
    `clean-up ${keyOf(owner)}`,
    ...(kind === 'fd-leak' ? [`${kind} ${await locator.functionAround(owner.frame)}`] : []),
    ...(made.length > 0 ? [`${kind} ${locationsOf(made)}`] : []),
  ]
}

export async function locateBySource(subject: Subject): Promise<FindingSite | undefined> {
  const { finding, fault, stack, glob, run, locator } = subject
  const faulted = fault?.context?.stack
  const handler = await handlerOf(subject, true)
  const ofFault = handler ?? locator.innermost(faulted)
  const met = locator.innermost(stack) ?? ofFault
  if (!met) return undefined
  const opening = (): TraceRecord | undefined =>
    run.trace.findLast(({ op, path, error }) => op === 'open' && path === finding.path && !error)
  const opened = isOfAFile(subject) ? (stack ?? opening()?.context?.stack ?? []) : undefined
  const chosen = opened && finding.kind === 'not-atomic' ? await locator.pastWritingHelpers(opened) : opened
  const ofFile = chosen && locator.owning(chosen, faulted)
  const isPastHelper = locator.innermost(chosen)?.frame !== locator.innermost(opened)?.frame
  const shown = (isPastHelper && !handler && ofFile) || met
  const ofFunction = handler || ofFile ? [] : await keyOfFunction(subject, shown)
  // Baselines identify a promise in a list by the line that created it, so the id does not follow lists.
  const known = locator.innermost(stack) ?? (await handlerOf(subject, false)) ?? locator.innermost(faulted) ?? shown
  const lacksCleanUp = ofFile && (finding.kind === 'fd-leak' || finding.kind === 'leftover-file')
  return {
    shown,
    identity: finding.kind === 'outside-write' ? String(glob) : locator.fingerprint(ofFile || known),
    causeKeys: lacksCleanUp ? await keysOfCleanUp(subject, ofFile) : [keyOf(ofFile || ofFault || shown), ...ofFunction],
  }
}

/** A native stack is known only on one backend and only in the confirming run, so the id must not depend on it. */
export function locateByCall(subject: Subject): FindingSite {
  const { finding, fault, stack, glob, run, shapeOf } = subject
  const { kind, path } = finding
  const { process, stack: faulted = [] } = fault?.context ?? {}
  const frame = pastSystemFrames(stack?.length ? stack : faulted)
  const shown = frame && { frame, line: positionOf(frame).line }
  const damaged = path && (kind === 'outside-write' ? glob : shapeOf(path))
  if (isOfAFile(subject) && damaged) {
    const ofLoop = keyOfLoop(
      faulted.map(({ location }) => location),
      path,
    )
    return {
      shown,
      identity: damaged,
      causeKeys: [damaged, ...(ofLoop ? [ofLoop] : [])].map((key) => `${kind} ${key}`),
    }
  }
  const file = fault ? shapeOf(fault.dest ?? fault.path) : (damaged ?? '')
  const identity = `${fault?.op} ${file}`
  const keys = [
    identity,
    `${kind} ${process} ${file} ${damaged}`,
    // Claiming success without changing the file is one mistake, whichever call failed.
    path && !run.changes?.has(path) && `${kind} ${process} ${damaged} untouched`,
    locationsOf(faulted),
    // The key has only one frame, because a tree walk reaches one line at several depths. A crash has its own stack, so
    // its key also leaves out the faulted call.
    frame && `${kind} ${frame.location} ${stack?.length ? '' : `${fault?.op} ${damaged}`}`,
  ]
  return { shown, identity, causeKeys: keys.filter((key): key is string => Boolean(key)) }
}
