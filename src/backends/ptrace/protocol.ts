import type { BesideName } from '../../fs/layout.ts'
import type { Launch } from '../../os/launch.ts'
import type { CannotRun } from '../../run/cannot-run.ts'
import type { RunRequest } from '../../run/engine.ts'
import type { Protection } from '../../sandbox/outside-watch.ts'
import type { TreeSpec } from '../../sandbox/start-tree.ts'
import type { TracerResult } from '../linux/traced-engine.ts'

/** Asks a tracer thread to trace one run. */
export interface TracerRequest {
  launch: Launch
  /** This is the path of the sandbox. */
  root: string
  plan: RunRequest
  beside: readonly BesideName[]
  /** The starting tree is passed only if the trees at checkpoints must be kept. */
  tree?: TreeSpec
  protection?: Protection
  fixtures: readonly string[]
  /** Setting this to 1 ends the run. A message would not work, because the thread is blocked in the kernel. */
  stop: Int32Array
}

export type TracerMessage =
  | { type: 'ready'; tid: number }
  /** The main thread now owns `fds`, the read ends of the workload's standard output and standard error. */
  | { type: 'output'; fds: [number, number] }
  | { type: 'started' }
  /** The top process has exited and others have not. */
  | { type: 'topExited'; hasSucceeded: boolean }
  | { type: 'done'; traced: TracerResult }
  | { type: 'failed'; dueTo: CannotRun['dueTo']; message: string }
