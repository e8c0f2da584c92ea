import type { CannotRun } from '../../../run/cannot-run.ts'
import type { Run } from '../../../run/run.ts'
import type { ModuleWorkload, RunConfig } from '../../../run/workload.ts'
import type { LocalBackend } from '../../../sandbox/local-sandbox.ts'
import type { UsedPaths } from '../../../sandbox/used-paths.ts'
import type { PackedTrace } from './packed-trace.ts'

/** The worker sends and receives messages on this descriptor. */
export const CHANNEL_FD = 3

/**
 * The harness sends this message first. Each later message is a `RunRequest` or a `TouchedAnswer`. A worker accepts
 * more than one request only if the first is `warm`.
 */
export interface WorkerConfig {
  config: RunConfig<ModuleWorkload>
  backend: LocalBackend
  dir: string
  /** `prepareLoader` sets these variables. */
  env: Record<string, string>
  journalFile: string
  /** The worker writes this mark to standard output and error after each run, to separate the output of its runs. */
  endMark: string
}

/** The harness sends this in reply to `ended`. */
export interface TouchedAnswer {
  touched: ReadonlySet<string> | undefined
}

export type WorkerMessage =
  /** The worker sends this on `real`, before it reads the final tree. */
  | { type: 'ended'; used: UsedPaths }
  /** After this message the worker sends `ready` or exits. With `windsDown` it may do neither. */
  | { type: 'done'; run: Omit<Run, 'trace'> & { trace: PackedTrace }; windsDown: boolean }
  | { type: 'ready' }
  | ({ type: 'refused' } & Pick<CannotRun, 'dueTo' | 'message' | 'otherBackends'>)
