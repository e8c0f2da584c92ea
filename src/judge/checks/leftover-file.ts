import { globMatcher } from '../../faults/glob.ts'
import type { TraceRecord } from '../../faults/trace.ts'
import { parentPath } from '../../fs/byte-path.ts'
import type { Op } from '../../fs/file-system.ts'
import { isTemporary, isWithin } from '../../fs/layout.ts'
import { entryText } from '../../noise/comparable.ts'
import type { PathAndEntry } from '../../noise/noise.ts'
import type { Run } from '../../run/run.ts'
import { comparingTrees, type Evidence, type FindingDraft, type Trees, withoutMatches } from '../evidence.ts'
import { failureOf, type Leftover, type LeftoverEffect, leftoversInNextRun, nextRun } from '../next-run.ts'
import { isNamedIn } from '../output.ts'

const REMOVING_OPS: ReadonlySet<Op> = new Set(['unlink', 'rmdir'])
/** `rm` and its like look before they remove. */
const LOOKING_OPS: ReadonlySet<Op> = new Set(['stat', 'readdir', 'access'])

/** Whether a failed call was a step of removing its path: on an error path, or where the fault-free run removes it. */
function isStepOfRemoval(faulted: TraceRecord, { run, faultFree, noise }: Evidence & { faultFree: Run }): boolean {
  if (!LOOKING_OPS.has(faulted.op)) return REMOVING_OPS.has(faulted.op)
  if (run.faultedCalls.some(({ seq, error }) => seq < faulted.seq && error !== undefined)) return true
  const glob = noise.names.globOf(faulted.path)
  const calls = faultFree.trace.filter(({ path }) => noise.names.globOf(path) === glob)
  const rest = calls.slice(calls.findIndex(({ op, nth }) => op === faulted.op && nth === faulted.nth))
  return (
    rest.some(({ op }) => REMOVING_OPS.has(op)) && rest.every(({ op }) => REMOVING_OPS.has(op) || LOOKING_OPS.has(op))
  )
}

/** The files that neither the start nor the fault-free run has. */
function unexpectedFiles({ pairs }: Trees, { run, start }: Evidence): string[] {
  const keyOf = ([, entry]: PathAndEntry): string => entryText(entry, run)
  const extras = [...pairs.values()].flatMap(([left, wanted]) =>
    withoutMatches(left, wanted.map(keyOf), keyOf).slice(0, Math.max(0, left.length - wanted.length)),
  )
  return extras.flatMap(([path, { type }]) => (type === 'directory' || start.lookup(path) ? [] : path))
}

/** Those of them that count. */
export function extraFiles(trees: Trees, evidence: Evidence): string[] {
  return unexpectedFiles(trees, evidence).filter((path) => !trees.isVolatile(path))
}

const HARMLESS: Partial<Record<LeftoverEffect, string>> = {
  consumed: 'the next run reads and removes it, as it would a journal; nothing is wrong unless that run never comes',
  cleared: 'the next run takes it over or removes it, so it only takes space until then',
  stays: 'it neither piles up nor gets in the way of the next run; if it is meant to stay, name it in checks.volatile',
}

function doubtOf(path: string, fate: LeftoverEffect, evidence: Evidence): string | undefined {
  const { run } = evidence
  if (HARMLESS[fate]) return HARMLESS[fate]
  if (isNamedIn(`${run.stdout}\n${run.stderr}`, path)) return 'the output names it, so it may be kept on purpose'
  if (run.childCrashes?.length) return 'a process crashed, and had no chance to remove it'
  return run.hasExitHandlers
    ? 'a handler of `exit` may remove it, and those run only for a script or a command'
    : undefined
}

function draftFor(path: string, leftover: Leftover | undefined, evidence: Evidence): FindingDraft {
  const message = `${path} was left behind`
  const { start } = evidence
  if (isTemporary(path, start))
    return { path, message, optIn: true, doubt: 'that matters only where nothing clears the temporary folder' }
  if (!leftover) return { path, message }
  const { effect: fate, glob } = leftover
  if (fate === 'blocks' && !evidence.run.hasExitHandlers)
    return {
      path,
      message: `${message}, and the next run fails because of it: ${failureOf(nextRun(evidence)?.run as Run)}`,
    }
  const doubt = doubtOf(path, fate, evidence)
  return { path, message: doubt ? message : `${message}, and each such failure leaves one more`, doubt, glob }
}

export const leftoverFile = comparingTrees((trees, evidence) => {
  const { run, noise, start } = evidence
  const isIgnored = globMatcher(evidence.checks.volatile)
  const files = unexpectedFiles(trees, evidence).filter((path) =>
    isTemporary(path, start) ? !isIgnored(path) : !trees.isVolatile(path),
  )
  if (files.length === 0 || evidence.answers) return []
  const pairs = trees.pairs
  /** The outermost directory around a path that is itself temporary: one failure stops the removal of all of it. */
  function temporaryRoot(path: string): string {
    const parent = parentPath(path)
    const stays = start.lookup(parent) || pairs.get(noise.names.globOf(parent))?.[1].length
    return stays ? path : temporaryRoot(parent)
  }
  const failedRemovals = run.faultedCalls
    .filter((faulted) => faulted.error && isStepOfRemoval(faulted, evidence))
    .map(({ path }) => temporaryRoot(path))
  const left = files.filter((path) => !failedRemovals.some((root) => isWithin(path, root)))
  const leftovers = leftoversInNextRun(
    left.filter((path) => !isTemporary(path, start)),
    evidence,
  )
  return left.map((path) => draftFor(path, leftovers?.get(path), evidence))
})
