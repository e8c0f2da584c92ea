import type { BesideName } from '../../fs/layout.ts'
import type { Launch } from '../../os/launch.ts'
import type { CannotRun } from '../../run/cannot-run.ts'
import type { RunRequest } from '../../run/engine.ts'
import type { Protection } from '../../sandbox/outside-watch.ts'
import type { TreeSpec } from '../../sandbox/start-tree.ts'
import type { TracerResult } from '../linux/traced-engine.ts'

/** One run, for a tracer thread. */
export interface TracerRequest {
  launch: Launch
  /** The sandbox. */
  root: string
  plan: RunRequest
  beside: readonly BesideName[]
  /** Given if the trees at checkpoints are to be kept. */
  tree?: TreeSpec
  protection?: Protection
  fixtures: readonly string[]
  /** Set to 1 to end the run. The thread is blocked in the kernel, and reads no messages. */
  stop: Int32Array
}

export type TracerMessage =
  | { type: 'ready'; tid: number }
  /** The reading ends of the workload's standard output and error, which the harness now owns. */
  | { type: 'output'; fds: [number, number] }
  | { type: 'started' }
  /** The top process has exited and others have not. */
  | { type: 'topExited'; hasSucceeded: boolean }
  | { type: 'done'; traced: TracerResult }
  | { type: 'failed'; dueTo: CannotRun['dueTo']; message: string }
