import type { FaultPlan, IoEvidence } from '../faults/ledger.ts'
import type { KeptContent, TreeChanges } from '../sandbox/tree-changes.ts'
import type { Backend } from './workload.ts'

export const OUTCOMES = ['success', 'error', 'crash', 'hang'] as const
export type Outcome = (typeof OUTCOMES)[number]

export interface RunError {
  code?: string
  message: string
  /** Negative, as Node gives it. */
  errno?: number
}

export interface CopyProgress {
  files: number
  bytes: number
  /** How many entries failed. */
  failures: number
  /** The first failure stopped the other entries. */
  stopped?: boolean
}

/** How the workload ended, and what it handed back. */
export interface Ending {
  outcome: Outcome
  /** What it reported, or for a crash or hang, what happened. */
  error?: RunError
  exitCode?: number
  /** A module's or function's value, as plain data. */
  result?: unknown
  progress?: CopyProgress
  /** A description of each throttle guard of a copy that was never released. */
  guardsOut?: string[]
  /** The crash is one of Node's own known bugs, which this describes. */
  runtimeBug?: string
  /** The module could not be loaded, and `error` says why. */
  failedToLoad?: true
}

/** Everything that the checks may know of one run. What an engine could not see is left out, never guessed. */
export interface Run extends Ending, IoEvidence {
  /** The sandbox's path. It is gone by now, but results and output may mention it. */
  dir: string
  elapsedMs: number
  stdout?: string
  stderr?: string
  /** A digest of all of standard output, where `stdout` holds only its start. */
  stdoutDigest?: string
  /** How the final tree differs from the starting one, with lost bytes as zeros. */
  changes?: TreeChanges
  /** What the reader must know to trust the result, such as I/O that was not covered. */
  notes?: string[]
  /** The tracer's command line, quoted for a shell. */
  commandLine?: string
  /** Its process had been used for an earlier run. */
  wasWarm?: boolean
}

export interface RunRequest extends FaultPlan {
  /** The changed files whose bytes are wanted, beyond their digest. */
  keep?: KeptContent
  /** Find the location of every call, not only of those that open a file or meet a fault. */
  locateAll?: boolean
  /** The run may share a process with earlier and later warm runs. */
  warm?: boolean
}

/** Runs one scenario's workload, any number of times and several at once, each time in a fresh sandbox. */
export interface Engine {
  /** Rejects with a `CannotRun` rather than give a run that did not test what was asked. */
  run(request: RunRequest): Promise<Run>
  /** Ends every process and removes every sandbox, those of runs in flight too. */
  close(): Promise<void>
}

/** The run could not be made as asked. The message says why, and what to do. */
export class CannotRun extends Error {
  /** `backend`: another backend could do it. `workload`: none could, as when a module fails to load. */
  readonly blame: 'backend' | 'workload'
  /** The index of the rule at fault, if one is. */
  readonly rule: number | undefined
  /** The backends that could do it. */
  readonly instead: string
  /** The message without this run's particulars, so that a sweep says it once for all its runs. */
  readonly gist: string

  constructor(
    blame: CannotRun['blame'],
    message: string,
    options: { rule?: number; instead?: string; gist?: string } = {},
  ) {
    super(message)
    this.blame = blame
    this.rule = options.rule
    this.instead = options.instead ?? 'ptrace'
    this.gist = options.gist ?? message
  }

  /** Any other error is put down to the workload. */
  static from(error: unknown): CannotRun {
    return error instanceof CannotRun ? error : new CannotRun('workload', (error as Error).message)
  }
}

/** What a run rejects with once its engine has been closed. */
export const stopped = (): CannotRun => new CannotRun('workload', 'the run was stopped')

/** Whether a backend works on this machine. */
export type Availability = { backend: Backend } & (
  | { works: true; detail?: string }
  | { works: false; why: string; remedy: string }
)
