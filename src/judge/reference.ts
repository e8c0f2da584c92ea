import type { HaltChanges } from '../halts/build-tree.ts'
import type { History } from '../halts/history.ts'
import { type Noise, noNoise } from '../noise/noise.ts'
import type { RunConfig, Workload } from '../run/workload.ts'
import { StartTree } from '../sandbox/start-tree.ts'
import type { ReplacedFiles } from './checks/replaced-files.ts'
import type { CheckSettings, SweepSettings } from './settings.ts'
import type { StepResult } from './trial.ts'

/** An answer is the result of running `inspect` on a tree. */
export interface Answer {
  /** Holds what `inspect` returned or printed, or why it failed. */
  text: string
  hasFailed: boolean
}

/** Records what the fault-free run changed, for a sweep of halts. */
export interface HaltRecord {
  history: History
  /** Holds the run's tree at each checkpoint and at the end. */
  versions: HaltChanges[]
  /** At these paths, replaying the history does not give what the run really left. */
  unrecorded: string[]
  /** Returns the files that can be checked without `inspect`. */
  replacedFiles(): ReplacedFiles
}

/**
 * Trials are planned from a reference and judged against it. A reference is immutable, so more noise makes a new one.
 */
export interface Reference {
  readonly start: StartTree
  readonly seed: number
  readonly workload: Workload['type']
  readonly checks: CheckSettings
  readonly sweep?: SweepSettings
  /** The backend supports rules with `fillsDisk`. */
  readonly canFillDisk?: boolean
  /** Without a fault-free run, as in `withFaults`, the checks that compare with it are skipped. */
  readonly faultFree?: StepResult
  readonly noise: Noise
  /** `inspect` gave these answers on the fault-free run's trees at the start, at each checkpoint and at the end. */
  readonly answers?: readonly Answer[]
  /** Only a sweep of halts has this record. */
  readonly halts?: HaltRecord
}

export type Recorded = Reference & { readonly faultFree: StepResult }

/** Returns the reference that a scenario has before any run. */
export function emptyReference(scenario: Pick<Reference, 'checks' | 'sweep'> & { config: RunConfig }): Reference {
  const { config, checks, sweep } = scenario
  const start = new StartTree(config.tree)
  return { start, seed: config.tree.seed, workload: config.workload.type, checks, sweep, noise: noNoise(start) }
}

/** Returns a reference that also knows the varying names in `paths`, which come from two equivalent runs. */
export function withNames(reference: Reference, paths: [string[], string[]] | undefined): Reference {
  const { noise } = reference
  return paths ? { ...reference, noise: { ...noise, names: noise.names.learn(...paths) } } : reference
}
