import type { CopyOptions } from '../copy-stack/copy/options.ts'
import type { Mount } from '../fs/mounts.ts'
import type { Protection } from '../sandbox/outside-watch.ts'
import type { TreeSpec } from '../sandbox/start-tree.ts'

/** A scenario's `copy`: those of the stack's options that are plain data. */
export interface CopyWorkload extends Omit<CopyOptions, 'fs' | 'throttle' | 'signal' | 'onProgress' | 'onError'> {
  type: 'copy'
  /** Relative to the sandbox. */
  from: string
  to: string
}

export const STOP_SIGNALS = [
  'SIGTERM',
  'SIGINT',
  'SIGQUIT',
  'SIGHUP',
  'SIGUSR1',
  'SIGUSR2',
  'SIGWINCH',
  'SIGKILL',
] as const
export type StopSignal = (typeof STOP_SIGNALS)[number]

/** What makes a script or a command a server. */
export interface Server {
  client: ModuleWorkload | CommandWorkload
  /** Without either key, it is ready once its port accepts a connection. `file` is relative to the sandbox. */
  ready?: { stdout?: string; file?: string }
  stop: StopSignal
}

export interface ModuleWorkload {
  type: 'module'
  /** Absolute. */
  module: string
  export: string
  args?: unknown
  env?: Record<string, string>
  /** More keys for the function's argument. */
  context?: object
  /** Given for a script, which is run as a program's main file, and of which no function is called. */
  script?: { argv: string[]; stdin?: string }
  server?: Server
}

export interface CommandWorkload {
  type: 'command'
  /** A string for `sh -c`, or an argument list. */
  command: string | string[]
  env?: Record<string, string>
  stdin?: string
  server?: Server
}

export type WorkloadFunction = (context: { dir: string; args?: unknown; checkpoint(): void }) => unknown

/** A function of the caller's, run in the caller's process. */
export interface FunctionWorkload {
  type: 'function'
  run: WorkloadFunction
  /** The files on the stack when it was handed over: those of the test. */
  callerFiles: string[]
}

/** One test of a project's suite. */
export interface TestName {
  /** Relative to the project, with forward slashes. */
  file: string
  /** Its groups and its own name, such as `Store > saves`. A later test with the same title has a number after it. */
  title: string
}

/** Tests of the project in the working directory, run by its own test runner. */
export interface TestWorkload {
  type: 'test'
  /** The last is the one that meets faults, and the others are earlier tests that it needs. None stands for all. */
  tests: TestName[]
  /** The test files to load. None stands for all. */
  files: string[]
}

export const serverOf = (workload: Workload): Server | undefined => ('server' in workload ? workload.server : undefined)

/** Whether its own exit status is its outcome. */
export const endsWithStatus = (workload: Workload): boolean =>
  !serverOf(workload) && (workload.type === 'command' || (workload.type === 'module' && workload.script !== undefined))

/** A workload that can run as a process of its own. */
export type Program = CopyWorkload | ModuleWorkload | CommandWorkload

/** What `setup`, `inspect` and `verify` may be. */
export type Unfaulted = ModuleWorkload | CommandWorkload | FunctionWorkload

export type Workload = CopyWorkload | ModuleWorkload | CommandWorkload | FunctionWorkload | TestWorkload

/** What stays the same across all runs of one scenario. */
export interface RunConfig<Kind extends Workload = Workload> {
  workload: Kind
  tree: TreeSpec
  /** The scenario file's folder, or the working directory where there is no file. */
  scenarioDir: string
  timeoutMs: number
  /** Standard output is a file, as after `>`, and writes to it are calls. */
  faultsStdout?: boolean
  protection?: Protection
  /** The longest first. */
  mounts?: readonly Mount[]
}
