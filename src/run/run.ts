import type { IoEvidence } from '../faults/ledger.ts'
import type { Stack } from '../os/stack-frames.ts'
import type { OutsideWrite } from '../sandbox/outside-call.ts'
import type { TreeChanges } from '../sandbox/tree-changes.ts'
import type { ChangeLog } from './change-log.ts'

export const OUTCOMES = ['success', 'error', 'crash', 'hang'] as const
export type Outcome = (typeof OUTCOMES)[number]

export interface RunError {
  code?: string
  message: string
  /** The number is negative, as in Node's errors. */
  errno?: number
}

/** Describes one error in a chain of causes. */
export interface ThrownError extends RunError {
  name?: string
  /** The stack has only the frames outside Node and iofault. */
  stack?: Stack
}

export interface ReportedProgress {
  files: number
  bytes: number
  /** Counts the entries that failed. */
  failures: number
  /** The first failure stopped the other entries. */
  stopped?: boolean
}

/** Describes how the workload ended and what it returned. */
export interface Ending {
  outcome: Outcome
  /** Holds the error that the workload reported. For a crash or hang, it describes what happened. */
  error?: RunError
  /** The error that was thrown or reported comes first, and its causes follow. */
  thrown?: ThrownError[]
  /** Only a function has this. It is the error of a failed assertion in the test, as opposed to the code under test. */
  failedAssertion?: object
  exitCode?: number
  /** This signal killed the workload's process. */
  signal?: string
  /** Holds the value that a module or function returned, as plain data. */
  result?: unknown
  progress?: ReportedProgress
  /** Describes each throttle guard that a copy never released. */
  guardsOut?: string[]
  /** The crash is an unhandled rejection. */
  isRejection?: boolean
  /** If the crash is one of Node's own known bugs, this text describes the bug. */
  runtimeBug?: string
  /** Describes work that was cut off when the run ended, and so was not tested. */
  untested?: string
  /** The module has `exit` handlers, which did not run. */
  hasExitHandlers?: boolean
  /** The run was ended before it could start something whose I/O the backend cannot see. */
  wasStopped?: true
  /** The module could not be loaded, and `error` says why. */
  failedToLoad?: true
  test?: TestEnding
}

/**
 * Holds the extra details of a test's ending. The run's outcome describes the code under test, so it is `success` if no
 * error reached the test.
 */
interface TestEnding {
  hasPassed: boolean
  /** Holds the message of the test's first failure. */
  failure?: string
  /** Explains why the test, and not the code, may have caused the outcome, and how to find out. */
  doubt?: string
  /** The test failed before any of its later lines had led to a call. */
  failedAtOnce?: boolean
  /** An exception escaped from a callback or an `emit`, so the code after that call did not run. */
  wasUnwound?: boolean
  /**
   * An error was emitted on an object that the test holds, such as a stream. The test must close that object itself.
   */
  wasEmitted?: boolean
}

/** Maps each topic to a note for the user. A sweep shows one note per topic, even if its runs word it differently. */
export type Notes = Readonly<Record<string, string>>

/** Names a system call that was refused because iofault could not see its I/O, and the errno that it was given. */
export interface RefusedCall {
  name: string
  error: string
}

/** Describes a child process of the workload that died of a signal such as SIGSEGV. */
export interface ChildCrash {
  signal: string
  program?: string
}

interface ServerEnding extends Ending {
  /** The server failed or never became ready, so the run has the server's ending and not the client's. */
  hasFailed: boolean
  stderr?: string
  /** Holds the end of what the server wrote to standard output and standard error. */
  lastOutput: string
}

/** Holds all that the checks may know of one run. What an engine could not see is left out, and is never guessed. */
export interface Run extends Ending, IoEvidence {
  /** The sandbox at this path is gone by now, but results and output may mention the path. */
  dir: string
  elapsedMs: number
  stdout?: string
  stderr?: string
  /** If `stdout` holds only the start of the output, this is a digest of all of it. */
  stdoutDigest?: string
  /** The size is in bytes. */
  stdoutSize?: number
  childCrashes?: ChildCrash[]
  /** With `nativeStacks`, this is the stack of the first process that died of a signal such as SIGSEGV. */
  crashStack?: Stack
  /** One of the run's processes was Node, so repeating the run with `scriptStacks` can give source lines. */
  ranNode?: true
  /** Describes how the final tree differs from the starting tree. Lost bytes appear as zeros. */
  changes?: TreeChanges
  outsideWrites?: OutsideWrite[]
  /** The run needed a private copy of these paths outside the sandbox. */
  privatePaths?: string[]
  /** Counts the checkpoints that the run passed. */
  checkpoints?: number
  /** The run passed a checkpoint after a fault had failed a call. */
  hasCheckpointAfterFault?: boolean
  /** The log is kept only if the request has `recordsTo`. */
  changeLog?: ChangeLog
  /** If the request has `keepsCheckpoints`, this holds the tree at each checkpoint. */
  checkpointTrees?: TreeChanges[]
  /** The notes say what the user must know to trust the result, such as which I/O was not covered. */
  notes?: Notes
  /** The tracer refused this call, and the workload neither read nor wrote afterwards. */
  refusedCall?: RefusedCall
  /** Names what the run started whose I/O the backend cannot see, such as `a child process`. */
  uncovered?: string[]
  /** The tracer was started with this command line, which is quoted for a shell. */
  commandLine?: string
  /** Only a server's run has this. The run's calls and tree are then the server's, and its output is the client's. */
  server?: ServerEnding
  /** The run's process had been used for an earlier run. */
  wasWarm?: boolean
  /** Identifies the worker in which the run took place. */
  process?: number
}
