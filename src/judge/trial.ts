import type { Rule } from '../faults/rule.ts'
import type { HaltTree } from '../halts/halt-trees.ts'
import type { Run } from '../run/run.ts'
import type { TreeChanges } from '../sandbox/tree-changes.ts'
import type { Signature } from './known-findings.ts'

/** Names one of a scenario's workloads by its key. */
export type Role = 'setup' | 'run' | 'inspect' | 'verify'

/** The scenario's `limits` apply to every step with `faults`, even if that list is empty. */
export type Disturbance = { faults: readonly Rule[]; halt?: never } | { halt: HaltTree; faults?: never }

/** A step is one execution of a workload. It starts from the tree that the previous step left. */
export interface Step {
  workload: Role
  disturbance?: Disturbance
  /** The previous step's changes are kept only at these paths. */
  only?: readonly string[]
  /** The step may reuse a result that started from the same files, each written about as far, even with other bytes. */
  acceptsAlike?: true
  /** With `acceptsAlike`, these files must still have the same bytes. */
  sameBytes?: readonly string[]
}

/** A trial is one experiment. Its first step starts from the starting tree, and is the step that is judged. */
export interface Trial {
  steps: readonly [Step, ...Step[]]
  /** These findings also show without the trial's last fault, so they are not blamed on that fault. */
  known?: readonly Signature[]
  /**
   * Two equivalent runs used these paths. They reveal the varying names in error handling, which no fault-free run
   * uses.
   */
  alsoVarying?: [string[], string[]]
}

/** Asks for a step that follows the result in `after`. Without `after`, the step starts from the starting tree. */
export interface StepRequest {
  step: Step
  after?: StepResult
}

export interface StepResult extends StepRequest {
  /** For a halt, this is the recorded run that the halt cuts short. */
  run: Run
  /**
   * The step really started from this tree. With `acceptsAlike`, its varying names may differ from those in `after`.
   */
  from: TreeChanges
  /** The step left this tree. It is undefined if it is not available, or if the step only reads. */
  tree?: TreeChanges
}

/** A step is skipped if the tree before it is not available, or if the backend cannot inject its faults. */
export type SkippedStep = StepRequest & { run?: undefined }

/** The results of the trial's own steps come first, followed by those of the steps that the judge asked for. */
export type Results = readonly [StepResult, ...(StepResult | SkippedStep)[]]

export const FAULT_FREE: Trial = { steps: [{ workload: 'run' }] }
export const INSPECT: Step = { workload: 'inspect' }

export const rulesOf = ({ steps: [first] }: Trial): readonly Rule[] => first.disturbance?.faults ?? []

/** Returns a copy of the trial with other faults. */
export function withRules(trial: Trial, faults: readonly Rule[]): Trial {
  const [first, ...rest] = trial.steps
  return { ...trial, steps: [{ ...first, disturbance: { faults } }, ...rest] }
}

/**
 * Returns a trial that runs the workload under a disturbance, and then runs `inspect` if there are answers to compare.
 */
export function trialWith({ answers }: { answers?: readonly unknown[] }, disturbance: Disturbance): Trial {
  return { steps: [{ workload: 'run', disturbance }, ...(answers ? [INSPECT] : [])] }
}
