import { globMatcher } from '../faults/glob.ts'
import type { Rule } from '../faults/rule.ts'
import type { TraceRecord } from '../faults/trace.ts'
import { parentPath } from '../fs/byte-path.ts'
import { isTemporary } from '../fs/layout.ts'
import type { Noise } from '../noise/noise.ts'
import type { Stack } from '../os/stack-frames.ts'
import type { Run } from '../run/run.ts'
import type { Workload } from '../run/workload.ts'
import { FinalTree } from '../sandbox/final-tree.ts'
import type { StartTree } from '../sandbox/start-tree.ts'
import type { Finding } from './finding.ts'
import type { CheckSettings } from './settings.ts'
import type { Weight } from './severity.ts'

/** All that a check may look at. */
export interface Evidence {
  run: Run
  /** The fault-free run. Without one, the checks that compare are not made. */
  faultFree?: Run
  start: StartTree
  noise: Noise
  rules: readonly Rule[]
  workload: Workload['type']
  settings: CheckSettings
  isSweep: boolean
  /** A sweep's `errors`. */
  askedErrors?: readonly string[]
  /** Why `checks.verify` rejected the run; null if it accepted it, and undefined if it could not be asked. */
  verifyFailure?: string | null
  /** Given if the scenario has `inspect`, whose answer then stands in for the files' bytes and names. */
  inspection?: Inspection
  /** Given in a sweep, once a check has asked for it. */
  nextRun?: NextRun
}

/** What `inspect` made of a tree. */
export interface Answer {
  /** What it returned or printed, or why it failed. */
  text: string
  hasFailed: boolean
}

/** `usual` are the answers on the fault-free run's trees: at the start, at each checkpoint and at the end. */
export interface Inspection {
  /** Undefined if the tree was out of reach. */
  answer: Answer | undefined
  usual: readonly Answer[]
}

/** What a run without faults did with a file that was left behind. `consumed`: it read the file, and removed it. */
export type Fate = 'consumed' | 'taken-over' | 'blocks' | 'stays' | 'piles-up'

/** How a run without faults went on the tree that a run left. */
export interface NextRun {
  /** Its error, if it did not succeed. */
  failure?: string
  changesNothing: boolean
  fateOf(leftover: string): Fate
  /** Whether it made of this path what the fault-free run does. */
  restores(path: string): boolean
}

/** A finding as a check gives it, before its kind and its faults are added. `runtimeBug` marks it as Node's own. */
export interface FindingDraft extends Pick<Finding, 'message' | 'path' | 'process'>, Weight {
  /** Where it showed, if that is not where the fault was met. */
  stack?: Stack
  runtimeBug?: string
  /** Its weight depends on `nextRun`. */
  asksForNextRun?: boolean
}

/** The evidence that the check needs is out of reach. */
export const UNCHECKED = 'unchecked'

export type Check = (evidence: Evidence) => FindingDraft[] | typeof UNCHECKED

export interface Trees {
  actual: FinalTree
  expected: FinalTree
  /** Whether `checks.volatile` names it or a directory around it, or it is in the temporary folder. */
  isDeclaredVolatile(path: string): boolean
  /** Whether that is so, or fault-free runs do not always have it. */
  isVolatile(path: string): boolean
}

function withAllBeneath(holds: (path: string) => boolean): (path: string) => boolean {
  const holdsAround = (path: string): boolean => path !== '.' && (holds(path) || holdsAround(parentPath(path)))
  return holdsAround
}

/** Undefined without a fault-free run, or where either tree is out of reach. */
export function treesOf({ run, faultFree, start, noise, settings }: Evidence): Trees | undefined {
  if (!run.changes || !faultFree?.changes) return undefined
  const named = globMatcher(settings.volatile)
  const declared = (path: string): boolean => named(path) || isTemporary(path, start)
  return {
    actual: new FinalTree(start, run.changes),
    expected: new FinalTree(start, faultFree.changes),
    isDeclaredVolatile: withAllBeneath(declared),
    isVolatile: withAllBeneath((path) => declared(path) || noise.existence.has(noise.names.globOf(path))),
  }
}

/** A check that compares the final trees of the two runs. */
export function comparingTrees(
  check: (trees: Trees, evidence: Evidence & { faultFree: Run }) => FindingDraft[],
): Check {
  return (evidence) => {
    const { faultFree } = evidence
    if (!faultFree) return []
    const trees = treesOf(evidence)
    return trees ? check(trees, { ...evidence, faultFree }) : UNCHECKED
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
