import { globMatcher } from '../faults/glob.ts'
import type { Rule } from '../faults/rule.ts'
import type { TraceRecord } from '../faults/trace.ts'
import { parentPath } from '../fs/byte-path.ts'
import type { Stack } from '../os/stack-frames.ts'
import type { Run } from '../run/run.ts'
import type { Workload } from '../run/workload.ts'
import type { StartTree } from '../sandbox/start-tree.ts'
import { FinalTree } from './final-tree.ts'
import type { Finding } from './finding.ts'
import type { CheckSettings } from './settings.ts'
import type { Weight } from './severity.ts'
import type { Variance } from './variance.ts'

/** All that a check may look at. */
export interface Evidence {
  run: Run
  /** The fault-free run. Without one, the checks that compare are not made. */
  faultFree?: Run
  start: StartTree
  variance: Variance
  rules: readonly Rule[]
  workload: Workload['type']
  settings: CheckSettings
  isSweep: boolean
  /** Why `checks.verify` rejected the run; null if it accepted it, and undefined if it could not be asked. */
  verifyFailure?: string | null
}

/** A finding as a check gives it, before its kind and its faults are added. `runtimeBug` marks it as Node's own. */
export interface FindingDraft extends Pick<Finding, 'message' | 'path'>, Weight {
  /** Where it showed, if that is not where the fault was met. */
  stack?: Stack
  runtimeBug?: string
}

/** The evidence that the check needs is out of reach. */
export const UNCHECKED = 'unchecked'

export type Check = (evidence: Evidence) => FindingDraft[] | typeof UNCHECKED

export interface Trees {
  actual: FinalTree
  expected: FinalTree
  /** Whether `checks.volatile` names it, or a directory around it. */
  isDeclaredVolatile(path: string): boolean
  /** Whether that is so, or fault-free runs do not always have it. */
  isVolatile(path: string): boolean
}

function withAllBeneath(holds: (path: string) => boolean): (path: string) => boolean {
  const holdsAround = (path: string): boolean => path !== '.' && (holds(path) || holdsAround(parentPath(path)))
  return holdsAround
}

/** A check that compares the final trees of the two runs. */
export function comparingTrees(
  check: (trees: Trees, evidence: Evidence & { faultFree: Run }) => FindingDraft[],
): Check {
  return (evidence) => {
    const { run, faultFree, start, variance, settings } = evidence
    if (!faultFree) return []
    if (!run.changes || !faultFree.changes) return UNCHECKED
    const declared = globMatcher(settings.volatile)
    const isDeclaredVolatile = withAllBeneath(declared)
    const isVolatile = withAllBeneath((path) => declared(path) || variance.existence.has(variance.names.globOf(path)))
    const trees = { actual: new FinalTree(start, run.changes), expected: new FinalTree(start, faultFree.changes) }
    return check({ ...trees, isDeclaredVolatile, isVolatile }, { ...evidence, faultFree })
  }
}

/** The calls that met a fault other than a delay. */
export const harmfulCalls = ({ faultedCalls }: Run): TraceRecord[] =>
  faultedCalls.filter(({ fault }) => fault !== 'delay')

export const crashedOrHung = ({ outcome }: Run): boolean => outcome === 'hang' || outcome === 'crash'
export const bothSucceeded = ({ run, faultFree }: Evidence): boolean =>
  run.outcome === 'success' && faultFree?.outcome === 'success'

/** `items` without one match for each of `others`. */
export function withoutMatches<Item>(
  items: readonly Item[],
  others: readonly string[],
  keyOf: (item: Item) => string,
): Item[] {
  const left = new Map<string, number>()
  for (const key of others) left.set(key, (left.get(key) ?? 0) + 1)
  return items.filter((item) => {
    const matches = left.get(keyOf(item)) ?? 0
    left.set(keyOf(item), matches - 1)
    return matches <= 0
  })
}
