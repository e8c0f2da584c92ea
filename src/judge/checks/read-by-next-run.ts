// Without `inspect`, the workload's own next run serves as the reader of its data.
import { namesOf } from '../../faults/ledger.ts'
import { describeEntry } from '../../sandbox/final-tree.ts'
import { isCache } from '../cache.ts'
import {
  type Check,
  type Comparison,
  crashedOrHung,
  type Evidence,
  harmfulCalls,
  isUnexpected,
  UNCHECKED,
} from '../evidence.ts'
import type { Fact } from '../fact.ts'
import { isStartOf } from '../harm.ts'
import { failureOfLater, isFinished, misbehaviourOf, runOnJudgedTree, secondRun } from '../next-run.ts'
import { rescuesOf } from '../rescue.ts'
import type { StepResult } from '../trial.ts'
import { dataLoss } from './data-loss.ts'
import { failedRemovals, leftoverFile } from './leftover-file.ts'
import { notAtomic } from './not-atomic.ts'

/** If a workload fails even on its own finished tree, its failure on an unfinished tree proves nothing. */
export function canRunAgain(evidence: Evidence): boolean {
  const second = secondRun(evidence)
  return second !== undefined && failureOfLater(second, evidence) === undefined
}

/** Returns the paths at which the tree differs from the finished tree, or no paths if the run changed nothing. */
function unfinishedPaths(evidence: Comparison): string[] {
  const { actual, expected, isVolatile } = evidence.trees
  const changed = [...actual.changes.keys()].filter((path) => !isVolatile(path))
  if (changed.length === 0) return []
  const unchanged = [...expected.changes.keys()].filter((path) => !actual.changes.has(path) && !isVolatile(path))
  const isMissed = (path: string): boolean => !evidence.noise.names.varies(path)
  return [...changed, ...unchanged.filter(isMissed)].filter((path) => !isFinished(path, evidence))
}

/** Returns a next run on the judged tree, with the changes to these paths undone. */
function runWithout(paths: readonly string[], evidence: Comparison): StepResult | undefined {
  const undone = new Set(paths)
  const others = [...evidence.trees.actual.changes.keys()].filter((path) => !undone.has(path))
  return runOnJudgedTree(evidence, undone.size > 0 ? others : undefined)
}

function isRightWithout(paths: readonly string[], evidence: Comparison): boolean {
  const next = runWithout(paths, evidence)
  return next !== undefined && misbehaviourOf(next, evidence) === undefined
}

/** Returns the changed path that most likely broke the next run, which is the last of `paths` that the run used. */
function suspectOf(next: StepResult, paths: readonly string[], { trees, noise }: Comparison): string | undefined {
  const used = next.run.trace.flatMap(namesOf).map((path) => noise.names.globOf(path))
  const lastUse = (path: string): number => used.lastIndexOf(noise.names.globOf(path))
  const met = paths.filter((path) => trees.actual.changes.has(path) && lastUse(path) >= 0)
  const innermost = met.filter((path) => !met.some((other) => other.startsWith(`${path}/`)))
  return innermost.toSorted((a, b) => lastUse(b) - lastUse(a))[0]
}

/** Finds a torn output that the next run treats as complete, by leaving the file alone and reporting success. */
function tornOutputKept(next: StepResult, unfinished: readonly string[], evidence: Comparison): Fact | undefined {
  const { actual, expected, isVolatile } = evidence.trees
  const redone = [...(secondRun(evidence)?.run.changes?.keys() ?? [])]
  // A workload that still changes files on the finished tree is making new outputs, and not skipping existing ones.
  if (redone.some((path) => !isVolatile(path) && !isCache(path, evidence))) return undefined
  const path = unfinished.find((each) => {
    const [now, whole] = [actual.changes.get(each), expected.changes.get(each)]
    if (now?.type !== 'file' || whole?.type !== 'file' || evidence.start.lookup(each)) return false
    const isTorn = now.lostBytes || (now.size === 0 && whole.size > 0) || isStartOf(now, whole)
    return isTorn && !next.run.changes?.has(each) && !isCache(each, evidence)
  })
  if (path === undefined) return undefined
  const message = `${path} is ${describeEntry(actual.at(path))}, and the next run succeeds without completing it`
  return { path, message, proof: 'next-run-wrong', optIn: true }
}

/**
 * Returns a fact if the workload fails or gives a wrong result on the judged tree. Changes to the `excused` paths are
 * undone first.
 */
export function wrongInNextRun(evidence: Comparison, excused: readonly string[] = []): Fact | undefined {
  const unfinished = unfinishedPaths(evidence).filter((path) => !excused.includes(path))
  const next = unfinished.length > 0 && canRunAgain(evidence) ? runWithout(excused, evidence) : undefined
  const misbehaviour = next && misbehaviourOf(next, evidence)
  if (!next || !misbehaviour) return next && tornOutputKept(next, unfinished, evidence)
  const rescues = rescuesOf(evidence)
  const leftovers = unfinished.filter((path) => isUnexpected(path, evidence) && !rescues.has(path))
  const isBlocked = isRightWithout([...excused, ...leftovers], evidence)
  const path = suspectOf(next, isBlocked ? leftovers : unfinished.filter((each) => !leftovers.includes(each)), evidence)
  const state = isBlocked ? 'left behind' : describeEntry(evidence.trees.actual.at(path ?? ''))
  const message = `${path ? `${path} is ${state}, and ` : ''}the next run ${misbehaviour}`
  if (!isRightWithout([...excused, ...[...rescues].flat()], evidence))
    return { path, message, proof: 'next-run-wrong', optIn: true }
  const unproven = `the old content is kept in ${[...rescues.keys()].join(', ')}, so this matters only if nobody restores it`
  return { path, message, unproven, optIn: true }
}

function factsOf(check: Check, evidence: Evidence): Fact[] {
  const facts = check(evidence)
  return facts === UNCHECKED ? [] : facts
}

/** Returns the leftovers that `leftover-file` already proves harmful, and those that the workload could not remove. */
function excusedLeftovers(evidence: Comparison): string[] {
  const { run, trees } = evidence
  const leftovers = [...trees.actual.changes.keys()].filter((path) => isUnexpected(path, evidence))
  if (crashedOrHung(run) || run.childCrashes?.length || run.hasExitHandlers) return leftovers
  const proven = factsOf(leftoverFile, evidence).flatMap(({ path, proof }) => (proof && path) || [])
  return [...proven, ...leftovers.filter(failedRemovals(evidence))]
}

/** The judged tree is what the disk holds, but after a failed sync a real next run would read the cached pages. */
function isStillInMemory({ path = '' }: Fact, { run, trees }: Comparison): boolean {
  const entry = trees.actual.at(path)
  const hasLostBytes = entry?.type === 'file' && Boolean(entry.lostBytes)
  return hasLostBytes && run.outcome === 'error' && harmfulCalls(run).every(({ op }) => op === 'sync')
}

/**
 * Reports nothing if another check has already proved damage. A scenario with `faults` gets this check only if it is
 * strict.
 */
export const readByNextRun: Check = (evidence) => {
  const { run, sweep, checks, trees } = evidence
  if (!trees || run.faultedCalls.length === 0 || !(sweep || checks.strict)) return []
  const comparison = evidence as Comparison
  if (!wrongInNextRun(comparison)) return []
  const damage = [dataLoss, notAtomic].flatMap((check) => factsOf(check, evidence))
  // Damage to a cache matters only if it breaks the next run, so in that case both findings are reported.
  if (damage.some(({ path = '', proof }) => proof && trees.actual.changes.has(path) && !isCache(path, evidence)))
    return []
  const fact = wrongInNextRun(comparison, excusedLeftovers(comparison))
  if (!fact || !isStillInMemory(fact, comparison)) return fact ? [fact] : []
  const unproven =
    'Linux keeps the bytes in memory after the failed sync, so this shows only after a reboot; add inspect to check the data on disk'
  return [{ ...fact, proof: undefined, unproven }]
}
