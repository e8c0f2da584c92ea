// These functions run the workload again on the tree that a fault or a halt left, and describe the result.
import type { Run } from '../run/run.ts'
import { briefFailure, shortenPaths } from '../run/shorten-paths.ts'
import { sameContent } from '../sandbox/tree-changes.ts'
import { differenceOfResult } from './checks/wrong-result.ts'
import { type Evidence, usualEntries } from './evidence.ts'
import { withReturnedFailure } from './returned-failure.ts'
import type { StepResult } from './trial.ts'

const SHOWN_LETTERS = 200

/** Returns a run that starts from the tree that the fault-free run leaves. */
export const secondRun = ({ resultOf }: Evidence): StepResult | undefined => resultOf({ workload: 'run' }, 'fault-free')

/**
 * Returns whether the judged tree has the fault-free run's result at this path, as far as noise lets that be checked.
 */
export function isFinished(path: string, evidence: Evidence): boolean {
  const { trees, noise, run } = evidence
  const [now, wanted] = [trees?.actual.at(path), usualEntries(path, evidence)]
  if (!now) return !trees?.expected.at(path)
  if (wanted.some(([, entry]) => sameContent(now, entry))) return true
  const isWritten = now.type === 'file' && now.size > 0 && !now.lostBytes && !run.files?.get(path)?.failedWrite
  return isWritten && wanted.length > 0 && noise.contents.has(noise.names.globOf(path))
}

/** Similar trees share one run, unless they differ in a file that the workload reads. */
export function runOnJudgedTree(evidence: Evidence, only?: readonly string[]): StepResult | undefined {
  const { tree = new Map(), faultFree, trees, noise, resultOf } = evidence
  const unfinished = [...tree.keys()].filter((path) => trees?.expected.at(path) && !isFinished(path, evidence))
  const runs = unfinished.length > 0 ? [faultFree, secondRun(evidence)?.run] : []
  const isRead = (path: string): boolean => runs.some((run) => run?.files?.get(path)?.old?.wasRead)
  const sameBytes = unfinished.filter((path) => isRead(path) && !noise.names.varies(path))
  return resultOf({ workload: 'run', acceptsAlike: true, sameBytes, only })
}

/** Returns undefined outside a sweep, and until the run has been executed. `only` means the same as in a `Step`. */
export function nextRun(evidence: Evidence, only?: readonly string[]): StepResult | undefined {
  const { sweep, run, halts } = evidence
  return sweep && (halts || run.faultedCalls.length > 0) ? runOnJudgedTree(evidence, only) : undefined
}

/** Returns the run's error message, or undefined if the run succeeded. */
export function failureOf(run: Run): string | undefined {
  if (run.outcome === 'success') return undefined
  if (run.server) return briefFailure(run)
  const lines = run.exitCode === undefined ? [] : (run.stderr?.trim().split('\n') ?? [])
  // The error may be on any line, because source code or a heading may precede it and advice may follow it.
  const printed = lines.find((line) => /^\S*(error|exception|fatal)\b/i.test(line)) ?? lines[0]
  return shortenPaths(printed || (run.error?.message ?? run.outcome), run).slice(0, SHOWN_LETTERS)
}

export const failureOfLater = ({ run }: StepResult, { faultFree }: Evidence): string | undefined =>
  failureOf(withReturnedFailure(run, faultFree))

/**
 * Describes what a later run does that no fault-free run does, such as `fails: …`. If the first and second fault-free
 * runs have different results, the result may depend on how much work was left, so only a failure counts.
 */
export function misbehaviourOf(later: StepResult, evidence: Evidence): string | undefined {
  const failure = failureOfLater(later, evidence)
  if (failure !== undefined) return `fails: ${failure}`
  const differenceIn = ({ run }: StepResult): string | undefined => {
    const difference = differenceOfResult({ ...evidence, run })
    return difference?.proof && difference.message
  }
  const difference = differenceIn(later)
  const second = difference === undefined ? undefined : secondRun(evidence)
  return second?.run.outcome === 'success' && !differenceIn(second) ? `succeeds, but ${difference}` : undefined
}
