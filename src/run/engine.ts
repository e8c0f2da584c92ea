import type { FaultPlan } from '../faults/ledger.ts'
import type { CheckpointRelay } from '../sandbox/checkpoints.ts'
import type { KeptContent } from '../sandbox/kept-content.ts'
import type { Guard } from '../sandbox/outside-watch.ts'
import type { FileSpec } from '../sandbox/start-tree.ts'
import type { Run } from './run.ts'
import type { StopSignal } from './workload.ts'

/** For a run whose every call is wanted, not only those around its faults. */
export const WHOLE_TRACE_LIMIT = 2_000_000

export interface RunRequest extends FaultPlan {
  /** Entries to lay over the starting tree, for this run alone. */
  files?: readonly FileSpec[]
  keep?: KeptContent
  /** Without it, the run really changes what it changes outside the sandbox. */
  guard?: Guard
  /** For a run without a guard: a folder to create before it first changes something there. */
  changeMark?: string
  /** Log every change, and keep the bytes that are written in this file. */
  recordsTo?: string
  /** The final tree is of no interest, so neither is I/O that went around the fault layer. */
  skipsTree?: boolean
  /**
   * Lets ptrace leave calls out of the trace, to stop the run less often. `verdict`: the trace is judged, but never shown.
   * `nothing`: the run has no faults, and its trace is of no interest.
   */
  traceIsFor?: 'verdict' | 'nothing'
  /** Keep the tree at each checkpoint, with all its bytes. */
  keepsCheckpoints?: boolean
  /** Find the location of every call, not only of those that open a file or meet a fault. */
  locateAll?: boolean
  /** Under ptrace, find the stack of a command at each fault and crash. That takes a tenth of a second. */
  nativeStacks?: boolean
  /** Under ptrace, have each Node process announce its calls. It can tell, so such a run is never the one that is judged. */
  scriptStacks?: boolean
  /** Look harder for I/O that goes around the fault layer, as a sweep does. */
  watchClosely?: boolean
  /** End the run before it starts anything whose I/O the backend cannot see, since another backend can take over. */
  stopsAtUnseenIo?: boolean
  /** The run may share a process with earlier and later warm runs. */
  warm?: boolean
  /** A warm run is in another process than this one. */
  avoidsProcess?: number
  /** How many later runs are expected to need a new process. Those may be started now. */
  spares?: number
  /** More variables, for this run alone. */
  env?: Record<string, string>
  /** Of a client: its server's sandbox, which is then its working directory in place of its own. */
  serverDir?: string
  /** The file through which a client's checkpoints reach its server. */
  checkpointRelay?: CheckpointRelay
}

/** The process of a run that has started. */
export interface StartedProcess {
  /** Its sandbox, where that is on the disk. */
  dir?: string
  signal(name: StopSignal): void
  /** The modification time of a path in its sandbox, or undefined if nothing is there. */
  timeOf(path: string): Promise<number | undefined>
}

/** Follows a script or command while it runs, as a server and its client need. */
export interface ProcessWatch {
  /** Aborting it kills the run's processes. The run then ends as after any SIGKILL. */
  killed: AbortSignal
  onStart?(process: StartedProcess): void
  /** Takes standard output and standard error alike. */
  onOutput?(chunk: Buffer): void
}

/** Runs one scenario's workload, any number of times and several at once, each time in a fresh sandbox. */
export interface Engine {
  /** Rejects with a `CannotRun` rather than give a run that did not test what was asked. */
  run(request: RunRequest, watch?: ProcessWatch): Promise<Run>
  /** Ends every process and removes every sandbox, those of runs in flight too. */
  close(): Promise<void>
}
