import type { HaltChanges } from '../halts/build-tree.ts'
import type { History } from '../halts/history.ts'
import { type Noise, noNoise } from '../noise/noise.ts'
import type { RunConfig, Workload } from '../run/workload.ts'
import { StartTree } from '../sandbox/start-tree.ts'
import type { ReplacedFiles } from './checks/replaced-files.ts'
import type { CheckSettings, SweepSettings } from './settings.ts'
import type { StepResult } from './trial.ts'

/** What `inspect` made of a tree. */
export interface Answer {
  /** What it returned or printed, or why it failed. */
  text: string
  hasFailed: boolean
}

/** What the fault-free run of a sweep of halts changed. */
export interface HaltRecord {
  history: History
  /** Its trees at each checkpoint and at the end. */
  versions: HaltChanges[]
  /** The paths at which replaying the history does not give what the run really left. */
  unrecorded: string[]
  /** Without `inspect`, the files that can be checked by themselves. */
  replacedFiles(): ReplacedFiles
}

/** What trials are planned from and judged against. It never changes: more noise makes a new one. */
export interface Reference {
  readonly start: StartTree
  readonly seed: number
  readonly workload: Workload['type']
  readonly checks: CheckSettings
  readonly sweep?: SweepSettings
  /** The backend can make a rule with `fillsDisk`. */
  readonly canFillDisk?: boolean
  /** Without it, as in `withFaults`, the checks that compare are not made. */
  readonly faultFree?: StepResult
  readonly noise: Noise
  /** What `inspect` gives on the fault-free run's trees: at the start, at each checkpoint and at the end. */
  readonly answers?: readonly Answer[]
  /** In a sweep of halts, what the fault-free run changed. */
  readonly halts?: HaltRecord
}

/** A reference that has its fault-free run. */
export type Recorded = Reference & { readonly faultFree: StepResult }

/** The reference of a scenario before any run. */
export function emptyReference(scenario: Pick<Reference, 'checks' | 'sweep'> & { config: RunConfig }): Reference {
  const { config, checks, sweep } = scenario
  const start = new StartTree(config.tree)
  return { start, seed: config.tree.seed, workload: config.workload.type, checks, sweep, noise: noNoise(start) }
}

/** The reference with the varying names that the paths of two like runs show. */
export function withNames(reference: Reference, paths: [string[], string[]] | undefined): Reference {
  const { noise } = reference
  return paths ? { ...reference, noise: { ...noise, names: noise.names.learn(...paths) } } : reference
}
