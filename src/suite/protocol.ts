// This module defines the messages between iofault and its agent in the runner's processes. They are sent as files.
import type { IoEvidence } from '../faults/ledger.ts'
import type { TraceRecord } from '../faults/trace.ts'
import type { Stack } from '../os/stack-frames.ts'
import type { CrashCause } from '../run/endings.ts'
import type { RunRequest } from '../run/engine.ts'
import type { Ending, Run, ThrownError } from '../run/run.ts'
import type { TestName, TestWorkload } from '../run/workload.ts'
import type { Protection } from '../sandbox/outside-watch.ts'
import type { Runner } from './find-runner.ts'

/**
 * This variable holds the path of the task file. The agent removes it from the environment before a test can see it.
 */
export const TASK_VARIABLE = 'IOFAULT_TEST_TASK'

/** The files that `stubs.ts` writes reach the agent through this key on the global object. */
export const AGENT_KEY = 'iofault.agent'

export interface JobPaths {
  /** `real` is the project's folder or a folder above it, and `copy` is the copy of that folder. */
  mirror: { real: string; copy: string }
  /** The tests run in this copy of the project. */
  dir: string
  /** This folder holds the runner's own files, which outlast a run. */
  cache: string
  stubs: string
  journal: string
  /**
   * A runner that can run again connects to this socket after each run, and continues once the connection is closed.
   */
  socket: string
}

/** Describes one run of the test runner. */
export interface Task extends JobPaths {
  runner: Runner
  root: string
  source: string[]
  /** If there are filters, a test file's path must contain one of them. */
  filters: string[]
  workload: TestWorkload
  /** The run records which test reaches which call site, instead of observing one test. */
  records: boolean
  /** This option is passed to `keyOfCall`. */
  byCallers: boolean
  /** The debugger follows the test's own code, to see which values reach it. */
  watches: boolean
  request: RunRequest
  protection: Protection
  /** The test may continue for `timeoutMs` after its fault, or up to `longestMs` if the code is still working then. */
  timeoutMs: number
  longestMs: number
  /** This is the value of `NODE_OPTIONS` without the agent. */
  nodeOptions: string | undefined
}

/** Represents all calls in one test that have the same `keyOfCall`. */
export interface RecordedCall {
  key: string
  site: string
  call: TraceRecord
  /** The test itself reads or checks the call's file afterwards. */
  isChecked: boolean
}

export interface RecordedTest extends TestName {
  /** Only a failed test has this. It is the first line of the error's message. */
  failure?: string
  elapsedMs: number
  calls: RecordedCall[]
}

/** Describes an error that ended a test, or would have ended its process. */
export interface SeenError {
  /** The list holds the error and its causes. Their frames have roles. */
  thrown: ThrownError[]
  /** The error is the injected error, holds it or names it. */
  isInjected: boolean
  /** The runner's own timeout for the test expired. */
  isTimeout: boolean
  /** The error comes from an assertion that got `false`. */
  gotFalse: boolean
  /** Between the fault and the error, the test made a call itself, or another of its lines led to one. */
  isAfterLaterCall: boolean
}

interface SeenCrash extends SeenError {
  how: CrashCause
  /** The crash came before any failure of the test. */
  isFirst: boolean
  /** The error was thrown through the test's own code, or came from a promise or emitter that the test holds. */
  belongsToTest: boolean
  /** The rejected promise was created at this stack. */
  promiseStack?: Stack
}

/** Describes what the agent saw of one test. */
export interface Observed extends IoEvidence, Pick<Run, 'elapsedMs' | 'stderr'> {
  /** The test ran to its end, whether it passed or failed. */
  hasEnded: boolean
  failure?: SeenError
  crash?: SeenCrash
  /** The test was ended from outside: by the timeout, an empty event loop, `process.exit` or an abort in Node. */
  cutOff?: Ending
  /** The test's own code received the error, or another error that the code under test made from it. */
  errorReachedTest: boolean
  /** After the fault, the code gave a spy a message about a failure, or answered a request with a 4xx or 5xx status. */
  sign?: 'spy' | 'client error' | 'server error'
  /** Before any failure, the test itself made a call on the faulted file. */
  testCheckedFile?: boolean
  /** `TestEnding` describes this field. */
  wasEmitted?: boolean
  /** When the test ended, the code under test was waiting for a timer, or the test's timers were fake. */
  timers?: 'pending' | 'fake'
}

export type JournalEntry =
  | { type: 'file'; file: string; execArgv: string[] }
  | { type: 'setup'; files: string[] }
  | { type: 'start'; test: TestName }
  /** A test may be reported a second time, with the calls of the hooks that follow it. */
  | { type: 'test'; test: RecordedTest }
  /** A file failed to load, or a hook failed outside any test. */
  | { type: 'broken'; file: string; failure: string }
  | ({ type: 'around' } & Pick<Run, 'outsideWrites' | 'uncovered'>)
  | { type: 'fault'; call: TraceRecord }
  | { type: 'end'; observed: Observed }

export const describeTest = ({ file, title }: TestName): string => `${file} > ${title}`

/**
 * Calls with the same key are faulted only once. One line may produce several keys, as when it calls a package that
 * copies a tree. With `byCallers`, each chain of callers gets its own key.
 */
export function keyOfCall({ op, context = {} }: TraceRecord, byCallers = false): string {
  const { site, stack = [] } = context
  const frames = byCallers ? stack.filter(({ role }) => role !== 'test') : stack.slice(0, 1)
  return [site, op, ...frames.map(({ location }) => location)].join(' ')
}
