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

/** Holds everything that a check may use. */
export interface Evidence extends Omit<Reference, 'faultFree'> {
  /** `run`, `tree` and `rules` belong to the step that is being judged. */
  run: Run
  tree?: TreeChanges
  rules: readonly Rule[]
  faultFree?: Run
  /** The trees are undefined if there is no fault-free run, or if either tree is not available. */
  trees?: Trees
  /**
   * Returns the result of one more step, which follows the judged step or the fault-free run. Returns undefined if the
   * step cannot be executed, or has not been yet. In the second case the judge asks for the step, and then repeats its
   * checks.
   */
  resultOf(step: Step, after?: 'fault-free'): StepResult | undefined
}

/** A check returns this if the evidence that it needs is not available. */
export const UNCHECKED = 'unchecked'

export type Check = (evidence: Evidence) => Fact[] | typeof UNCHECKED

export interface Trees {
  actual: FinalTree
  expected: FinalTree
  /** Pairs the entries of `actual` and `expected` by glob. */
  pairs: Pairs
  /** Returns whether `checks.volatile` names the path or a parent of it, or the path is in the temporary folder. */
  isDeclaredVolatile(path: string): boolean
  /** Returns whether the path is declared volatile, or exists in only some fault-free runs. */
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

/** `onMissing` is called for each step that a check wants and that is not in `results`. */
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

/** Wraps a check that compares the final trees of the judged run and the fault-free run. */
export function comparingTrees(check: (evidence: Comparison) => Fact[]): Check {
  return (evidence) => (!evidence.faultFree ? [] : evidence.trees ? check(evidence as Comparison) : UNCHECKED)
}

/** Returns the calls that got a fault other than a delay. */
export const harmfulCalls = ({ faultedCalls }: Run): TraceRecord[] =>
  faultedCalls.filter(({ fault }) => fault !== 'delay')

export const crashedOrHung = ({ outcome }: Run): boolean => outcome === 'hang' || outcome === 'crash'
export const bothSucceeded = ({ run, faultFree }: Evidence): boolean =>
  run.outcome === 'success' && faultFree?.outcome === 'success'

/** Returns `items` with one matching item removed for each key in `others`. */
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

/** Returns what the fault-free run leaves under the path's glob. Only paths that either run changed are covered. */
export const usualEntries = (path: string, { trees, noise }: Evidence): readonly PathAndEntry[] =>
  trees?.pairs.get(noise.names.globOf(path))?.[1] ?? []

/** Returns whether the path is in neither the starting tree nor the fault-free run's final tree. */
export const isUnexpected = (path: string, evidence: Evidence): boolean =>
  !evidence.start.lookup(path) && usualEntries(path, evidence).length === 0
