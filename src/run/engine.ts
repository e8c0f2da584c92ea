import type { FaultPlan } from '../faults/ledger.ts'
import type { CheckpointRelay } from '../sandbox/checkpoints.ts'
import type { KeptContent } from '../sandbox/kept-content.ts'
import type { Guard } from '../sandbox/outside-watch.ts'
import type { FileSpec } from '../sandbox/start-tree.ts'
import type { Run } from './run.ts'
import type { StopSignal } from './workload.ts'

/** This limit is for a run that must keep every call in its trace, and not only the calls around its faults. */
export const WHOLE_TRACE_LIMIT = 2_000_000

export interface RunRequest extends FaultPlan {
  /** These entries are laid over the starting tree for this run only. */
  files?: readonly FileSpec[]
  keep?: KeptContent
  /** Without a guard, the run's changes outside the sandbox reach the real files. */
  guard?: Guard
  /** A run without a guard creates this folder before its first change outside the sandbox. */
  changeMark?: string
  /** The run logs every change, and stores the written bytes in this file. */
  recordsTo?: string
  /** The caller does not need the final tree, so I/O that bypassed the fault layer does not matter either. */
  skipsTree?: boolean
  /**
   * Lets ptrace leave calls out of the trace, so that it stops the run less often.
   * With `verdict`, the trace is judged but never shown.
   * With `nothing`, the run has no faults and its trace is not used.
   */
  traceIsFor?: 'verdict' | 'nothing'
  /** Keeps the tree at each checkpoint, with all its bytes. */
  keepsCheckpoints?: boolean
  /** Finds the location of every call. By default only opens and faulted calls are located. */
  locateAll?: boolean
  /** Under ptrace, captures a command's stack at each fault and crash. That takes a tenth of a second. */
  nativeStacks?: boolean
  /**
   * Under ptrace, makes each Node process announce its calls. The program can detect that, so such a run is never the
   * one that is judged.
   */
  scriptStacks?: boolean
  /** Makes extra checks for I/O that bypasses the fault layer. Sweeps set this. */
  watchClosely?: boolean
  /** Ends the run before it starts anything whose I/O the backend cannot see, so that another backend can take over. */
  stopsAtUnseenIo?: boolean
  /** The run may share a process with earlier and later warm runs. */
  warm?: boolean
  /** A warm run must not use the worker with this id. */
  avoidsProcess?: number
  /** This many later runs are expected to need a new process. The engine may start those processes now. */
  spares?: number
  /** These environment variables are added for this run only. */
  env?: Record<string, string>
  /** A client uses this folder, its server's sandbox, as its working directory instead of its own sandbox. */
  serverDir?: string
  /** A client's checkpoints reach its server through this file. */
  checkpointRelay?: CheckpointRelay
}

export interface StartedProcess {
  /** The sandbox's path is given only if the sandbox is on the disk. */
  dir?: string
  signal(name: StopSignal): void
  /** Returns the modification time of a path in the sandbox, or undefined if nothing is there. */
  timeOf(path: string): Promise<number | undefined>
}

/** Follows a script or command while it runs. A server and its client need this. */
export interface ProcessWatch {
  /** Aborting this signal kills the run's processes. The run then ends as it would after any SIGKILL. */
  killed: AbortSignal
  onStart?(process: StartedProcess): void
  /** Receives both standard output and standard error. */
  onOutput?(chunk: Buffer): void
}

/** Runs one scenario's workload, any number of times and several at once, each time in a fresh sandbox. */
export interface Engine {
  /** Rejects with a `CannotRun` instead of returning a run that did not test what was asked. */
  run(request: RunRequest, watch?: ProcessWatch): Promise<Run>
  /** Ends every process and removes every sandbox, even for runs that are still in progress. */
  close(): Promise<void>
}
