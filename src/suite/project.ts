// This module records the suite of the project in the working directory, and runs individual tests.
import fs from 'node:fs'
import os from 'node:os'
import path from 'node:path'
import type { TraceRecord } from '../faults/trace.ts'
import { realPosixPathOf } from '../fs/real-path.ts'
import { Locator } from '../locate/locator.ts'
import { exited, timedOut } from '../run/endings.ts'
import type { Engine, RunRequest } from '../run/engine.ts'
import type { Run } from '../run/run.ts'
import type { RunConfig, TestWorkload } from '../run/workload.ts'
import type { Protection } from '../sandbox/outside-watch.ts'
import { temporaryFolder } from '../sandbox/scratch.ts'
import { findRunner, type Runner, type RunnerName } from './find-runner.ts'
import type { JobRequest, JobResult } from './job.ts'
import { JobPool } from './job-pool.ts'
import { listProject, type ProjectListing } from './project-copy.ts'
import type { JournalEntry, Observed } from './protocol.ts'
import { Recording } from './recording.ts'
import { hasTestName } from './roles.ts'
import { endingOfTest, isClearWithoutDebugger, withoutDebugger } from './test-ending.ts'

/** A runner may compile a lot before its first test, and a test itself may be slow. */
const LEAST_PATIENCE_MS = 120_000

export const isScriptName = (file: string): boolean =>
  /\.[cm]?[jt]sx?$/.test(file) && !/\.(d\.[cm]?ts|min\.js)$/.test(file)

export interface ProjectOptions {
  runner?: RunnerName
  runnerArgs: readonly string[]
  source: string[]
  filters: string[]
  /** Calls that reach a line through different callers are recorded separately. */
  byCallers: boolean
  jobs: number
  /** A test may continue for at most this long after its fault, unless it needs longer even without a fault. */
  timeoutMs: number
}

type GivenTask = Partial<JobRequest['task']> & Pick<JobRequest['task'], 'workload' | 'request'>

/** Describes a run whose runner ended without reporting a result, as after a signal or a kill. */
function observedFromOutside(faultedCalls: TraceRecord[], { wasKilled, exit }: JobResult, timeoutMs: number): Observed {
  const cutOff = wasKilled ? timedOut(timeoutMs) : exit && exited(exit.exitCode, exit.signal)
  const fired = [faultedCalls.length]
  return { trace: faultedCalls, faultedCalls, fired, cutOff, elapsedMs: 0, hasEnded: false, errorReachedTest: false }
}

export class Project {
  readonly root = process.cwd()
  readonly listing: ProjectListing
  readonly runner: Runner
  readonly protection: Protection
  readonly locator = new Locator()
  readonly #options: ProjectOptions
  readonly #pool: JobPool
  #execArgv: ReadonlyMap<string, string[]> = new Map()

  /** Throws a `CannotRun` if the project has no runner. */
  constructor(options: ProjectOptions) {
    const { root } = this
    let listing: ProjectListing | undefined
    const importsNodeTest = (): boolean => {
      listing = listProject(root)
      const tests = listing.files.filter((file) => isScriptName(file) && hasTestName(file))
      return tests.some((file) => /['"]node:test['"]/.test(fs.readFileSync(path.join(root, file), 'latin1')))
    }
    this.runner = findRunner(root, { name: options.runner, args: options.runnerArgs, importsNodeTest })
    this.listing = listing ?? listProject(root)
    this.#options = options
    this.#pool = new JobPool(this.listing, root, options.jobs)
    const homes = [root, os.homedir()].filter((folder) => folder !== path.parse(folder).root).map(realPosixPathOf)
    this.protection = { fixtures: [], homes, temporary: realPosixPathOf(temporaryFolder()), since: Date.now() }
  }

  /** Runs the suite without faults. `onTest` receives the number of tests that have run. */
  async record(
    { workload, guard }: Pick<RunRequest, 'guard'> & { workload: TestWorkload },
    onTest: (count: number) => void,
  ): Promise<Recording> {
    const recording = new Recording()
    const onEntry = (entry: JournalEntry): void => {
      recording.add(entry)
      onTest(recording.tests.length)
    }
    const request = { faults: [], limits: {}, seed: 1, traceLimit: 0, guard }
    recording.result = await this.#pool.run(this.#requestFor({ workload, request, records: true }, onEntry))
    this.#execArgv = recording.execArgv
    return recording
  }

  /** Returns an engine for one test. The engine shares the project's jobs, so closing it ends nothing. */
  engineFor({ workload, timeoutMs }: RunConfig<TestWorkload>): Engine {
    let watches = false
    const run = async (request: RunRequest): Promise<Run> => {
      // A fresh process decides whether a finding is confirmed, so it gets more time.
      const task = { workload, request, timeoutMs: request.warm ? timeoutMs : 2 * timeoutMs }
      const first = watches ? undefined : await this.#runTest(task)
      if (first?.isClearWithoutDebugger) return first.run
      // A test that needs the debugger for one fault usually needs it for the others too.
      watches = true
      const watched = await this.#runTest({ ...task, watches })
      if (watched.run.outcome !== 'hang') return watched.run
      const unwatched = first ?? (await this.#runTest(task))
      return unwatched.run.outcome === 'hang' ? watched.run : withoutDebugger(unwatched.run)
    }
    return { run, close: async () => undefined }
  }

  close(): Promise<void> {
    return this.#pool.close()
  }

  async #runTest(task: GivenTask): Promise<{ run: Run; isClearWithoutDebugger: boolean }> {
    const mayShare = this.#pool.size > 1
    const { observed, dir, wasWarm } = await this.#observe(task)
    const isPortTaken = [observed.failure, observed.crash].some((error) =>
      error?.thrown[0]?.message.includes('EADDRINUSE'),
    )
    if (isPortTaken && mayShare) {
      this.#pool.size = 1
      return this.#runTest(task)
    }
    const { trace, faultedCalls, fired, descriptors, elapsedMs, stderr } = observed
    const ending = await endingOfTest(observed, this.locator)
    const test = ending.test && { ...ending.test, wasEmitted: observed.wasEmitted }
    const run = { trace, faultedCalls, fired, descriptors, elapsedMs, stderr, dir, wasWarm, ...ending, test }
    return { run, isClearWithoutDebugger: isClearWithoutDebugger(observed) }
  }

  async #observe(task: GivenTask): Promise<JobResult & { observed: Observed }> {
    const faulted: TraceRecord[] = []
    let observed: Observed | undefined
    const request = this.#requestFor(task, (entry) => {
      if (entry.type === 'fault') faulted.push(entry.call)
      if (entry.type === 'end') observed ??= entry.observed
    })
    const result = await this.#pool.run(request)
    return { ...result, observed: observed ?? observedFromOutside(faulted, result, request.task.longestMs) }
  }

  #requestFor(given: GivenTask, onEntry: JobRequest['onEntry']): JobRequest {
    const { runner, root, protection } = this
    const { source, filters, byCallers, timeoutMs } = this.#options
    const longestMs = Math.max(timeoutMs, given.timeoutMs ?? 0)
    const nodeOptions = runner.env.NODE_OPTIONS ?? process.env.NODE_OPTIONS
    const common = { runner, root, source, filters, byCallers, protection, nodeOptions, timeoutMs, longestMs }
    return {
      task: { records: false, watches: false, ...common, ...given },
      patienceMs: Math.max(LEAST_PATIENCE_MS, longestMs),
      execArgv: this.#execArgv.get(given.workload.files[0] ?? ''),
      onEntry,
    }
  }
}
