import { globMatcher } from '../faults/glob.ts'
import type { Rule } from '../faults/rule.ts'
import type { TraceRecord } from '../faults/trace.ts'
import { parentPath } from '../fs/byte-path.ts'
import { isTemporary } from '../fs/layout.ts'
import { type Pairs, type PathAndEntry, pairByGlob } from '../noise/noise.ts'
import type { Run } from '../run/run.ts'
import { FinalTree } from '../sandbox/final-tree.ts'
import type { TreeChanges } from '../sandbox/tree-changes.ts'
import type { Fact } from './fact.ts'
import type { Reference } from './reference.ts'
import { withReturnedFailure } from './returned-failure.ts'
import type { Results, Step, StepRequest, StepResult } from './trial.ts'

/** All that a check may look at. */
export interface Evidence extends Omit<Reference, 'faultFree'> {
  /** The run and the tree of the step that is judged, and its rules. */
  run: Run
  tree?: TreeChanges
  rules: readonly Rule[]
  faultFree?: Run
  /** Undefined without a fault-free run, or where either tree is out of reach. */
  trees?: Trees
  /**
   * The result of one more step, after the judged one or after the fault-free run. Undefined if it cannot be had. It is
   * also undefined until the step has been executed; the judge then asks for it, and its checks are made again.
   */
  resultOf(step: Step, after?: 'fault-free'): StepResult | undefined
}

/** The evidence that the check needs is out of reach. */
export const UNCHECKED = 'unchecked'

export type Check = (evidence: Evidence) => Fact[] | typeof UNCHECKED

export interface Trees {
  actual: FinalTree
  expected: FinalTree
  /** What those two have, by glob. */
  pairs: Pairs
  /** Whether `checks.volatile` names it or a directory around it, or it is in the temporary folder. */
  isDeclaredVolatile(path: string): boolean
  /** Whether that is so, or fault-free runs do not always have it. */
  isVolatile(path: string): boolean
}

function withAllBeneath(holds: (path: string) => boolean): (path: string) => boolean {
  const holdsAround = (path: string): boolean => path !== '.' && (holds(path) || holdsAround(parentPath(path)))
  return holdsAround
}

function treesOf({ faultFree, start, noise, checks }: Reference, tree: TreeChanges | undefined): Trees | undefined {
  if (!tree || !faultFree?.tree) return undefined
  const named = globMatcher(checks.volatile)
  const declared = (path: string): boolean => named(path) || isTemporary(path, start)
  const [actual, expected] = [new FinalTree(start, tree), new FinalTree(start, faultFree.tree)]
  let pairs: Pairs | undefined
  return {
    actual,
    expected,
    get pairs() {
      pairs ??= pairByGlob(noise.names, actual, expected)
      return pairs
    },
    isDeclaredVolatile: withAllBeneath(declared),
    isVolatile: withAllBeneath((path) => declared(path) || noise.existence.has(noise.names.globOf(path))),
  }
}

const keyOf = ({ workload, disturbance, only, acceptsAlike, sameBytes }: Step): string =>
  JSON.stringify([workload, disturbance?.faults, only, acceptsAlike, sameBytes])

/** `onMissing` is told of each step that a check wants and that `results` lack. */
export function evidenceOf(
  reference: Reference,
  rules: readonly Rule[],
  results: Results,
  onMissing: (request: StepRequest) => void,
): Evidence {
  const [judged] = results
  function resultOf(step: Step, from?: 'fault-free'): StepResult | undefined {
    const after = from ? reference.faultFree : judged
    if (!after?.tree) return undefined
    const result = results.find((each) => each.after === after && keyOf(each.step) === keyOf(step))
    if (!result) onMissing({ step, after })
    return result?.run && result
  }
  const { tree } = judged
  const [faultFree, trees] = [reference.faultFree?.run, treesOf(reference, tree)]
  const run = withReturnedFailure(judged.run, faultFree)
  return { ...reference, run, tree, rules, faultFree, trees, resultOf }
}

export type Comparison = Evidence & { faultFree: Run; trees: Trees }

/** A check that compares the final trees of the two runs. */
export function comparingTrees(check: (evidence: Comparison) => Fact[]): Check {
  return (evidence) => (!evidence.faultFree ? [] : evidence.trees ? check(evidence as Comparison) : UNCHECKED)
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

/** What the fault-free run leaves at a path that either run changed, or under another name of its glob. */
export const usualEntries = (path: string, { trees, noise }: Evidence): readonly PathAndEntry[] =>
  trees?.pairs.get(noise.names.globOf(path))?.[1] ?? []

/** Whether neither the start nor the fault-free run has the path. */
export const isUnexpected = (path: string, evidence: Evidence): boolean =>
  !evidence.start.lookup(path) && usualEntries(path, evidence).length === 0
