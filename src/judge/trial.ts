import type { Rule } from '../faults/rule.ts'
import type { HaltTree } from '../halts/halt-trees.ts'
import type { Run } from '../run/run.ts'
import type { TreeChanges } from '../sandbox/tree-changes.ts'
import type { Signature } from './known-findings.ts'

/** One of a scenario's workloads, by its key. */
export type Role = 'setup' | 'run' | 'inspect' | 'verify'

/** The scenario's `limits` apply to every step with `faults`, even if that list is empty. */
export type Disturbance = { faults: readonly Rule[]; halt?: never } | { halt: HaltTree; faults?: never }

/** One execution of a workload. It starts from the tree that the step before it left. */
export interface Step {
  workload: Role
  disturbance?: Disturbance
  /** Of the changes that the step before it made, only those to these paths are kept. */
  only?: readonly string[]
  /** A result will do that started from the same files, each written about as far, even if their bytes differ. */
  acceptsAlike?: true
  /** With `acceptsAlike`, the files whose bytes must be the same. */
  sameBytes?: readonly string[]
}

/** One experiment. Its first step starts from the starting tree, and is the one that is judged. */
export interface Trial {
  steps: readonly [Step, ...Step[]]
  /** What shows without this trial's last fault too, and so is not held against it. */
  known?: readonly Signature[]
  /** The paths of two like runs. They show the varying names of an error path, which no fault-free run uses. */
  alsoVarying?: [string[], string[]]
}

/** A step, and the result that it follows. Without one it starts from the starting tree. */
export interface StepRequest {
  step: Step
  after?: StepResult
}

export interface StepResult extends StepRequest {
  /** For a halt, the recorded run that it cuts short. */
  run: Run
  /** The tree that it really started from. With `acceptsAlike`, varying names may differ from those in `after`. */
  from: TreeChanges
  /** The tree that it left. Undefined if that is out of reach, or if the step only reads. */
  tree?: TreeChanges
}

/** A step that could not be executed, as the tree before it was out of reach or the backend cannot make its faults. */
export type SkippedStep = StepRequest & { run?: undefined }

/** The results of a trial's steps, and then of the steps that the judge asked for. */
export type Results = readonly [StepResult, ...(StepResult | SkippedStep)[]]

export const FAULT_FREE: Trial = { steps: [{ workload: 'run' }] }
export const INSPECT: Step = { workload: 'inspect' }

export const rulesOf = ({ steps: [first] }: Trial): readonly Rule[] => first.disturbance?.faults ?? []

/** The same trial with other faults. */
export function withRules(trial: Trial, faults: readonly Rule[]): Trial {
  const [first, ...rest] = trial.steps
  return { ...trial, steps: [{ ...first, disturbance: { faults } }, ...rest] }
}

/** The workload under a disturbance, and then `inspect` if that can judge what is left. */
export function trialWith({ answers }: { answers?: readonly unknown[] }, disturbance: Disturbance): Trial {
  return { steps: [{ workload: 'run', disturbance }, ...(answers ? [INSPECT] : [])] }
}
