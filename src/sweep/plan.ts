// Stage 2 decides which trials to make. It is pure.

import type { TraceRecord } from '../faults/trace.ts'
import { type HaltOptions, type HaltTrees, haltTrees } from '../halts/halt-trees.ts'
import type { History } from '../halts/history.ts'
import { afterFirstHalt, type FirstHalt } from '../halts/second-halts.ts'
import { type Recorded, type Reference, withNames } from '../judge/reference.ts'
import { type Trial, trialWith } from '../judge/trial.ts'
import type { Run } from '../run/run.ts'
import type { Assessment } from './assess.ts'
import { CallIndex } from './call-index.ts'
import { type ChosenCall, chooseCalls } from './choose-calls.ts'

export interface Plan<Planned extends Trial = Trial> {
  trials: Planned[]
  /** `calls` counts the calls that were considered. `sampledOut` counts the calls or halts that sampling left out. */
  calls: number
  sampledOut: number
}

/** A fault trial injects a fault into one call, on top of any earlier fault. */
export interface FaultTrial extends Trial {
  site: ChosenCall
  /** The label names the fault in the map, for example `short, then EIO`. */
  label: string
  /** The fault's rules start at this index. The rules before it belong to an earlier fault. */
  rule: number
}

type Base = Pick<Assessment, 'run' | 'rules' | 'signatures' | 'trial'>

function planOn(reference: Reference, base: Base, calls: readonly TraceRecord[], index: CallIndex): Plan<FaultTrial> {
  const { sweep, seed, canFillDisk } = reference
  const { chosen, ...counts } = chooseCalls(calls, index, { ...sweep, seed, canFillDisk })
  const known = [...(base.trial.known ?? []), ...base.signatures]
  const trials = chosen.flatMap((site) =>
    site.faults.map(({ label, rules }) => {
      const trial = trialWith(reference, { faults: [...base.rules, ...rules] })
      return { ...trial, known, site, label, rule: base.rules.length }
    }),
  )
  return { trials, ...counts }
}

/** Chooses from the `calls` of a fault-free run, and plans a trial for each fault that suits each chosen call. */
export function planFaults(
  reference: Reference,
  recorded: Base,
  calls: readonly TraceRecord[] = recorded.run.trace,
): Plan<FaultTrial> {
  return planOn(reference, recorded, calls, new CallIndex(recorded.run.trace, reference.noise.names))
}

/**
 * Returns the calls that a run made because of its first fault. If the run failed, they are all the later calls.
 * If it succeeded, they are the retry and the calls that the recorded run did not make.
 */
function errorPathOf(run: Run, own: CallIndex, recorded: CallIndex): TraceRecord[] {
  const [faulted] = run.faultedCalls
  const later = run.trace.filter(({ seq, fault }) => faulted && seq > faulted.seq && !fault)
  if (run.outcome !== 'success') return later
  const retry = later.find(({ path }) => path === faulted?.path)
  const isExtra = (call: TraceRecord): boolean => {
    const { op, glob, nth } = own.addressOf(call)
    return nth > recorded.seqsOf(op, glob).length
  }
  return later.filter((call) => call === retry || isExtra(call))
}

/**
 * Plans depth 2, with a trial for each second fault on the error path of `first`.
 * `recorded` indexes the fault-free run.
 */
export function planErrorPath(
  reference: Reference,
  first: Base,
  recorded: CallIndex,
  alsoVarying: Trial['alsoVarying'],
): Plan<FaultTrial> {
  const own = new CallIndex(first.run.trace, withNames(reference, alsoVarying).noise.names)
  const plan = planOn(reference, first, errorPathOf(first.run, own, recorded), own)
  return { ...plan, trials: plan.trials.map((trial) => ({ ...trial, alsoVarying })) }
}

const MOST_TREES = 5000
const FEWEST_TREES = 20
/** Each crash state is written out for `inspect` or the next run, so large states get a smaller sample. */
const MOST_BYTES_INSPECTED = 8 * 2 ** 30

const FEWEST_TREES_OF_A_RECOVERY = 8

function planOfTrees(reference: Reference, history: History, { trees, leftOut }: HaltTrees): Plan {
  return {
    trials: trees.map((tree) => trialWith(reference, { halt: tree })),
    calls: new Set(history.changes.flatMap(({ call }) => call ?? [])).size,
    sampledOut: Math.min(leftOut, Number.MAX_SAFE_INTEGER),
  }
}

function haltOptionsOf({
  sweep: { halt = 'kill', all } = {},
  answers,
  halts,
  faultFree,
  seed,
}: Recorded): HaltOptions & { limit: number } {
  const affordable = Math.floor(MOST_BYTES_INSPECTED / ((faultFree.run.bytesWritten ?? 0) + 1))
  const isRead = answers || halts?.replacedFiles().unchecked.size
  const limit = all ? 10 * MOST_TREES : Math.min(MOST_TREES, isRead ? Math.max(FEWEST_TREES, affordable) : Infinity)
  return { halt, all, limit, seed }
}

/** Plans a trial for each distinct crash state that a halt of the recorded run can leave. */
export function planHalts(reference: Recorded, history: History): Plan {
  return planOfTrees(reference, history, haltTrees(history, haltOptionsOf(reference)))
}

/**
 * Plans depth 2, with a trial for each new crash state that a halt of one recovery can leave.
 * The limit on states is divided by the number of `recoveries`.
 */
export function planSecondHalts(reference: Recorded, recovery: History, first: FirstHalt, recoveries: number): Plan {
  const options = haltOptionsOf(reference)
  const limit = Math.max(FEWEST_TREES_OF_A_RECOVERY, Math.floor(options.limit / recoveries))
  const { trees, leftOut } = haltTrees(recovery, { ...options, limit })
  const changed = trees.filter((tree) => tree.changes().size > 0)
  return planOfTrees(reference, recovery, {
    trees: changed.map((tree) => afterFirstHalt(tree, recovery, first)),
    leftOut,
  })
}
