import type { CopyOptions } from '../copy-stack/copy/options.ts'
import type { Mount } from '../fs/mounts.ts'
import type { Protection } from '../sandbox/outside-watch.ts'
import type { TreeSpec } from '../sandbox/start-tree.ts'

/** A scenario's `copy` takes only those options of the copy stack that are plain data. */
export interface CopyWorkload extends Omit<CopyOptions, 'fs' | 'throttle' | 'signal' | 'onProgress' | 'onError'> {
  type: 'copy'
  /** Both paths are relative to the sandbox. */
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

/** These settings make a script or a command a server. */
export interface Server {
  client: ModuleWorkload | CommandWorkload
  /** Without either key, the server is ready once its port accepts a connection. `file` is relative to the sandbox. */
  ready?: { stdout?: string; file?: string }
  stop: StopSignal
}

export interface ModuleWorkload {
  type: 'module'
  /** The path is absolute. */
  module: string
  export: string
  args?: unknown
  env?: Record<string, string>
  /** These keys are added to the function's argument. */
  context?: object
  /** Only a script has this. A script runs as a program's main file, and none of its exports is called. */
  script?: { argv: string[]; stdin?: string }
  server?: Server
}

export interface CommandWorkload {
  type: 'command'
  /** A string is run with `sh -c`, and an array is an argument list. */
  command: string | string[]
  env?: Record<string, string>
  stdin?: string
  server?: Server
}

export type WorkloadFunction = (context: { dir: string; args?: unknown; checkpoint(): void }) => unknown

/** A function workload is supplied by the caller, and runs in the caller's process. */
export interface FunctionWorkload {
  type: 'function'
  run: WorkloadFunction
  /** These files were on the stack when the function was passed in, so they belong to the test. */
  callerFiles: string[]
}

/** Identifies one test in a project's suite. */
export interface TestName {
  /** The path is relative to the project, and has forward slashes. */
  file: string
  /** The title joins the test's groups and its name, as in `Store > saves`. A repeated title gets a number after it. */
  title: string
}

/** Selects tests of the project in the working directory. The project's own test runner runs them. */
export interface TestWorkload {
  type: 'test'
  /** Only the last test gets faults. The others are earlier tests that it needs. An empty list means all tests. */
  tests: TestName[]
  /** The runner loads these test files. An empty list means all of them. */
  files: string[]
}

export const serverOf = (workload: Workload): Server | undefined => ('server' in workload ? workload.server : undefined)

/** Returns whether the workload's own exit status decides its outcome. */
export const endsWithStatus = (workload: Workload): boolean =>
  !serverOf(workload) && (workload.type === 'command' || (workload.type === 'module' && workload.script !== undefined))

/** A program is a workload that can run as a process of its own. */
export type Program = CopyWorkload | ModuleWorkload | CommandWorkload

/** `setup`, `inspect` and `verify` may be any of these workloads. */
export type Unfaulted = ModuleWorkload | CommandWorkload | FunctionWorkload

export type Workload = CopyWorkload | ModuleWorkload | CommandWorkload | FunctionWorkload | TestWorkload

/** Holds the settings that stay the same across all runs of one scenario. */
export interface RunConfig<Kind extends Workload = Workload> {
  workload: Kind
  tree: TreeSpec
  /** The folder is that of the scenario file, or the working directory if there is no file. */
  scenarioDir: string
  timeoutMs: number
  /** Standard output is redirected to a file, as with `>`, and writes to it count as calls. */
  faultsStdout?: boolean
  protection?: Protection
  /** The mounts are sorted with the longest path first. */
  mounts?: readonly Mount[]
}
