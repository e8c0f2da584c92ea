import { globMatcher } from '../../faults/glob.ts'
import type { TraceRecord } from '../../faults/trace.ts'
import { parentPath } from '../../fs/byte-path.ts'
import type { Op } from '../../fs/file-system.ts'
import { isTemporary, isWithin } from '../../fs/layout.ts'
import { type Comparison, comparingTrees, type Evidence, isUnexpected } from '../evidence.ts'
import type { Fact } from '../fact.ts'
import { type Leftover, type LeftoverEffect, leftoversInNextRun, unexpectedFiles } from '../leftovers.ts'
import { rescuesOf } from '../rescue.ts'

const REMOVING_OPS: ReadonlySet<Op> = new Set(['unlink', 'rmdir'])
/** `rm` and similar functions make these calls on a path before they remove it. */
const LOOKUP_OPS: ReadonlySet<Op> = new Set(['stat', 'readdir', 'access'])

/**
 * Returns whether a failed call was a step in removing its path. A lookup counts if it follows an earlier fault, or if
 * the fault-free run goes on only to remove the path.
 */
function isStepOfRemoval(faulted: TraceRecord, { run, faultFree, noise }: Comparison): boolean {
  if (!LOOKUP_OPS.has(faulted.op)) return REMOVING_OPS.has(faulted.op)
  if (run.faultedCalls.some(({ seq, error }) => seq < faulted.seq && error !== undefined)) return true
  const glob = noise.names.globOf(faulted.path)
  const calls = faultFree.trace.filter(({ path }) => noise.names.globOf(path) === glob)
  const rest = calls.slice(calls.findIndex(({ op, nth }) => op === faulted.op && nth === faulted.nth))
  return (
    rest.some(({ op }) => REMOVING_OPS.has(op)) && rest.every(({ op }) => REMOVING_OPS.has(op) || LOOKUP_OPS.has(op))
  )
}

/** Returns a predicate for the paths that stayed because a fault hit their removal. No workload can prevent that. */
export function failedRemovals(evidence: Comparison): (path: string) => boolean {
  /** Returns the outermost temporary directory around a path, because one failure stops the removal of all of it. */
  function temporaryRoot(path: string): string {
    const parent = parentPath(path)
    return isUnexpected(parent, evidence) ? temporaryRoot(parent) : path
  }
  const roots = evidence.run.faultedCalls
    .filter((faulted) => faulted.error && isStepOfRemoval(faulted, evidence))
    .map(({ path }) => temporaryRoot(path))
  return (path) => roots.some((root) => isWithin(path, root))
}

const UNPROVEN: Partial<Record<LeftoverEffect, string>> = {
  consumed:
    'the next run reads and removes it, like a journal, so this matters only if the workload is never run again',
  cleared: 'the next run reuses or removes it, so it only wastes space until then',
  stays:
    'such files do not pile up or block the next run; if it is meant to stay, list it in --volatile or checks.volatile',
}
const MAY_GO_AT_EXIT =
  'an `exit` handler may remove it, but iofault does not run those for a module; sweep it as a script to check'

function factOf(path: string, leftover: Leftover | undefined, evidence: Evidence): Fact {
  const { run, start } = evidence
  const message = `${path} was left behind`
  if (isTemporary(path, start))
    return { path, message, optIn: true, unproven: 'this matters only if nothing cleans the temporary folder' }
  // Without a next run, nothing shows that the leftover is harmless.
  if (!leftover) return { path, message, proof: 'misbehaved' }
  const { effect, glob, failure } = leftover
  const unproven = UNPROVEN[effect]
  if (unproven) return { path, message, unproven, isCleared: effect !== 'stays' }
  if (run.hasExitHandlers) return { path, message, glob, unproven: MAY_GO_AT_EXIT }
  if (effect === 'blocks')
    return { path, message: `${message}, and the next run fails because of it: ${failure}`, proof: 'blocks' }
  if (run.childCrashes?.length)
    return { path, message, glob, unproven: 'a process crashed before it could remove it; fix the crash first' }
  return { path, message: `${message}, and each such failure leaves one more`, glob, proof: 'piles-up' }
}

export const leftoverFile = comparingTrees((evidence) => {
  const { start, trees } = evidence
  const isIgnored = globMatcher(evidence.checks.volatile)
  const files = unexpectedFiles(evidence).filter((path) =>
    isTemporary(path, start) ? !isIgnored(path) : !trees.isVolatile(path),
  )
  if (files.length === 0 || evidence.answers) return []
  const [rescues, wasToBeRemoved] = [rescuesOf(evidence), failedRemovals(evidence)]
  const left = files.filter((path) => !rescues.has(path) && !wasToBeRemoved(path))
  const lasting = left.filter((path) => !isTemporary(path, start))
  const leftovers = leftoversInNextRun(lasting, evidence)
  return left.map((path) => factOf(path, leftovers?.get(path), evidence))
})
