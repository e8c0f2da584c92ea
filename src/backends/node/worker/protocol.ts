import type { CannotRun } from '../../../run/cannot-run.ts'
import type { Run } from '../../../run/run.ts'
import type { ModuleWorkload, RunConfig } from '../../../run/workload.ts'
import type { LocalBackend } from '../../../sandbox/local-sandbox.ts'
import type { UsedPaths } from '../../../sandbox/used-paths.ts'
import type { PackedTrace } from './packed-trace.ts'

/** The worker's descriptor for messages, both ways. */
export const CHANNEL_FD = 3

/** The first message to a worker. Each later one is a `RunRequest`; only if the first of those is `warm` can more follow. */
export interface WorkerConfig {
  config: RunConfig<ModuleWorkload>
  backend: LocalBackend
  dir: string
  /** For `prepareLoader` to set. */
  env: Record<string, string>
  journalFile: string
  /** Written to standard output and error after each run, to tell one run's output from the next's. */
  endMark: string
}

/** What the harness says to `ended`. */
export interface TouchedAnswer {
  touched: ReadonlySet<string> | undefined
}

export type WorkerMessage =
  /** On `real`, before it reads the final tree. */
  | { type: 'ended'; used: UsedPaths }
  /** It goes on to say `ready` or to exit; with `windsDown` it may do neither. */
  | { type: 'done'; run: Omit<Run, 'trace'> & { trace: PackedTrace }; windsDown: boolean }
  | { type: 'ready' }
  | ({ type: 'refused' } & Pick<CannotRun, 'dueTo' | 'message' | 'otherBackends'>)
