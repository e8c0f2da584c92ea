import fs from 'node:fs'
import path from 'node:path'
import { deserialize, serialize } from 'node:v8'
import { IS_WINDOWS } from '../fs/system-paths.ts'
import { atExit } from '../os/at-exit.ts'
import { bundledEntry } from '../os/bundled-entry.ts'
import { findProgram, type Launch, type ProcessExit } from '../os/launch.ts'
import { realTimers } from '../os/real-timers.ts'
import { CannotRun } from '../run/cannot-run.ts'
import { exited, timedOut } from '../run/endings.ts'
import type { RunRequest } from '../run/engine.ts'
import type { Ending } from '../run/run.ts'
import type { CopyWorkload, ModuleWorkload, Program, RunConfig } from '../run/workload.ts'
import { checkpointFileOf, type Scratch, stdoutFileOf } from '../sandbox/scratch.ts'
import { environmentOf } from './environment.ts'
import { LOAD_ALLOWANCE_MS } from './load-module.ts'
import { RUNTIME_BUGS } from './node-bugs.ts'

export interface ChildTask {
  workload: CopyWorkload | ModuleWorkload
  dir: string
  /** `prepareLoader` sets these variables. */
  env: Record<string, string>
  checkpointFile: string
  timeoutMs: number
  /** The child creates this file empty when the workload starts, and writes the ending to it when the workload ends. */
  reportFile: string
}

const POLL_MS = 100
/** A Node child ends its run at the timeout by itself, unless the workload blocks or spins. */
const CHILD_MARGIN_MS = 500

/** Runs a workload once as a process. It decides what to launch, when to give up, and how the run ended. */
export class ProgramRun {
  readonly launch: Launch
  readonly #config: RunConfig<Program>
  readonly #reportFile: string
  #began = realTimers.now()
  #isLate = false

  constructor(
    config: RunConfig<Program>,
    { folder, sandbox }: Scratch,
    extraEnv: Record<string, string>,
    request: RunRequest,
  ) {
    const { workload, timeoutMs, scenarioDir, faultsStdout } = config
    this.#config = config
    this.#reportFile = path.join(folder, 'report')
    const cwd = request.serverDir ?? sandbox
    const own = environmentOf(config, sandbox, request)
    // With io_uring, Node's file calls would bypass any tracer.
    const env = { ...process.env, PWD: cwd, UV_USE_IO_URING: '0', ...extraEnv } as Record<string, string>
    const stdoutFile = faultsStdout ? stdoutFileOf(sandbox) : undefined
    const common = { cwd, stdinFile: path.join(folder, 'stdin'), stdoutFile }
    if (stdoutFile) fs.writeFileSync(stdoutFile, '')
    fs.writeFileSync(
      common.stdinFile,
      (workload.type === 'module' ? workload.script?.stdin : workload.type === 'command' && workload.stdin) || '',
    )
    if (workload.type === 'command') {
      const { command } = workload
      const scenarioFolder = path.resolve(scenarioDir, workload.env?.IOFAULT_SCENARIO_DIR ?? '.')
      Object.assign(env, own, { IOFAULT_SCENARIO_DIR: scenarioFolder })
      if (IS_WINDOWS && typeof command === 'string')
        throw new CannotRun(
          'workload',
          'Windows has no sh to run a command that is a single string; give it as a list of arguments',
        )
      const argv = typeof command === 'string' ? ['/bin/sh', '-c', command] : command
      this.launch = { ...common, env, argv, program: findProgram(argv[0] as string, env, cwd) }
    } else {
      const taskFile = path.join(folder, 'task')
      const task: ChildTask = {
        workload,
        dir: cwd,
        env: own,
        checkpointFile: checkpointFileOf(sandbox),
        timeoutMs,
        reportFile: this.#reportFile,
      }
      fs.writeFileSync(taskFile, serialize(task))
      this.launch = {
        ...common,
        env: { ...env, ...('env' in workload && workload.env) },
        program: process.execPath,
        argv: [process.execPath, bundledEntry('plain-child'), taskFile],
      }
    }
  }

  /** Calls `kill` if the timeout passes, `signal` is aborted or this process exits before `running` settles. */
  async waitFor<Value>(running: Promise<Value>, kill: () => void, signal: AbortSignal): Promise<Value> {
    const { workload, timeoutMs } = this.#config
    this.#began = realTimers.now()
    let timer: NodeJS.Timeout
    const giveUp = (): void => {
      this.#isLate = true
      kill()
    }
    const awaitStart = (): void => {
      const hasStarted = fs.existsSync(this.#reportFile) || realTimers.now() - this.#began > LOAD_ALLOWANCE_MS
      timer = hasStarted
        ? realTimers.setTimeout(giveUp, timeoutMs + CHILD_MARGIN_MS)
        : realTimers.setTimeout(awaitStart, POLL_MS)
    }
    timer =
      workload.type === 'command'
        ? realTimers.setTimeout(giveUp, timeoutMs)
        : realTimers.setTimeout(awaitStart, POLL_MS)
    const cancelAtExit = atExit(kill)
    signal.addEventListener('abort', kill)
    if (signal.aborted) kill()
    try {
      return await running
    } finally {
      realTimers.clearTimeout(timer)
      cancelAtExit()
      signal.removeEventListener('abort', kill)
    }
  }

  ending({ exitCode, signal, stderr = '' }: ProcessExit & { stderr?: string }): Ending & { elapsedMs: number } {
    const report =
      this.#config.workload.type !== 'command' && fs.existsSync(this.#reportFile) && fs.readFileSync(this.#reportFile)
    if (report && report.length > 0) return deserialize(report)
    const isNodesOwn =
      this.#config.workload.type === 'module' && signal === 'SIGABRT' && stderr.includes('filesystem_error')
    const wasKilled = this.#isLate && exitCode === undefined
    return {
      ...(wasKilled ? timedOut(this.#config.timeoutMs) : exited(exitCode, signal)),
      ...(isNodesOwn && { runtimeBug: RUNTIME_BUGS.abortInCp }),
      elapsedMs: realTimers.now() - this.#began,
    }
  }
}
