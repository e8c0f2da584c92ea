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
  /** Negative, as Node gives it. */
  errno?: number
}

/** One error in a chain of causes. */
export interface ThrownError extends RunError {
  name?: string
  /** The frames outside Node and iofault. */
  stack?: Stack
}

export interface ReportedProgress {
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
  /** What was thrown or reported, and then the errors that it holds as its causes. */
  thrown?: ThrownError[]
  /** Of a function: the error of an assertion that belongs to the test, and not to the code under test. */
  failedAssertion?: object
  exitCode?: number
  /** The signal that killed its process. */
  signal?: string
  /** A module's or function's value, as plain data. */
  result?: unknown
  progress?: ReportedProgress
  /** A description of each throttle guard of a copy that was never released. */
  guardsOut?: string[]
  /** The crash is an unhandled rejection. */
  isRejection?: boolean
  /** The crash is one of Node's own known bugs, which this describes. */
  runtimeBug?: string
  /** Work of the workload's that the run's end cut off. */
  untested?: string
  /** A module has handlers of `exit`, which did not run. */
  hasExitHandlers?: boolean
  /** It was ended before it could start something whose I/O the backend cannot see. */
  wasStopped?: true
  /** The module could not be loaded, and `error` says why. */
  failedToLoad?: true
  test?: TestEnding
}

/** What more is known of a test. Its outcome is that of the code under test: `success` if no error reached the test. */
interface TestEnding {
  hasPassed: boolean
  /** The message of its first failure. */
  failure?: string
  /** Why its outcome may be the test's doing and not the code's, with what would settle that. */
  doubt?: string
  /** It failed before any of its later lines had led to a call. */
  failedAtOnce?: boolean
  /** An exception left a callback or an `emit`, so the code that comes after that did not run. */
  wasUnwound?: boolean
  /** An error was emitted on an object that the test has, such as a stream. That object is the test's to close. */
  wasEmitted?: boolean
}

/** Sentences for the reader, by topic. A sweep shows one note on each topic, though its runs may word it differently. */
export type Notes = Readonly<Record<string, string>>

/** A system call that would have moved bytes out of sight, and the errno that it was given. */
export interface RefusedCall {
  name: string
  error: string
}

/** A process of the workload, other than the top one, that died of a signal such as SIGSEGV. */
export interface ChildCrash {
  signal: string
  program?: string
}

interface ServerEnding extends Ending {
  /** It failed or never got ready, so the run's ending is its own and not the client's. */
  hasFailed: boolean
  stderr?: string
  /** The end of what it wrote to both streams. */
  lastOutput: string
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
  /** In bytes. */
  stdoutSize?: number
  childCrashes?: ChildCrash[]
  /** With `nativeStacks`: where the first process to die of such a signal got it. */
  crashStack?: Stack
  /** One of its processes was Node, so the same run with `scriptStacks` can give lines. */
  ranNode?: true
  /** How the final tree differs from the starting one, with lost bytes as zeros. */
  changes?: TreeChanges
  outsideWrites?: OutsideWrite[]
  /** The outside paths for which it needed a private copy. */
  privatePaths?: string[]
  /** How many checkpoints it passed. */
  checkpoints?: number
  /** It passed one of them after a fault had failed a call. */
  hasCheckpointAfterFault?: boolean
  /** With `recordsTo`. */
  changeLog?: ChangeLog
  /** With `keepsCheckpoints`: the tree at each. */
  checkpointTrees?: TreeChanges[]
  /** What the reader must know to trust the result, such as I/O that was not covered. */
  notes?: Notes
  /** A call that the tracer turned away, after which the workload neither read nor wrote. */
  refusedCall?: RefusedCall
  /** What it started that does I/O out of the backend's sight, such as `a child process`. */
  uncovered?: string[]
  /** The tracer's command line, quoted for a shell. */
  commandLine?: string
  /** Given for a server. The run's calls and tree are then the server's, and its output is the client's. */
  server?: ServerEnding
  /** Its process had been used for an earlier run. */
  wasWarm?: boolean
  /** The id of its worker. */
  process?: number
}
