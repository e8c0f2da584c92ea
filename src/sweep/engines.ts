import { backendsWith, capabilitiesOf } from '../backends/backends.ts'
import { createWorkloadEngine } from '../backends/server-engine.ts'
import { createUnfaultedEngine } from '../backends/unfaulted-engine.ts'
import type { Role, StepRequest } from '../judge/trial.ts'
import type { Backend } from '../run/backend.ts'
import { CannotRun, stoppedError } from '../run/cannot-run.ts'
import type { Engine, RunRequest } from '../run/engine.ts'
import type { Outcome, Run } from '../run/run.ts'
import { describeFailure } from '../run/shorten-paths.ts'
import type { Unfaulted } from '../run/workload.ts'
import { checkCallsHadRoom } from '../sandbox/full-disk.ts'
import { NoScratchSpace } from '../sandbox/scratch.ts'
import { Problem } from '../scenario/problem.ts'
import type { Scenario } from '../scenario/scenario.ts'
import { restartWithCopies, restartWithOwnHome, startOverIf } from './start-over.ts'
import { guardAgainstUnseenIo } from './unseen-io.ts'

/** `setup` may compile or download, which can take longer than the workload's timeout. */
const LEAST_SETUP_TIMEOUT_MS = 120_000

/**
 * Throws if the run says nothing about the workload, because it tried to change a fixture or the machine ran out of
 * space.
 */
export function checkSurroundings({ outsideWrites = [], trace }: Run): void {
  const inFixture = outsideWrites.find(({ refused }) => refused === 'fixture')
  if (inFixture) {
    const remedy = 'its working directory has a copy of the fixture, so give it a relative path'
    throw new CannotRun('workload', `the workload tried to change ${inFixture.path}, in a fixture; ${remedy}`)
  }
  if (outsideWrites.some(({ refused }) => refused === 'space')) throw new NoScratchSpace('no room for a private copy')
  checkCallsHadRoom(trace)
}

/** Holds the engines for one scenario's workloads. Each engine starts when a step first needs it. */
export class Engines {
  readonly #scenario: Scenario
  readonly #backend: Backend
  /** If the user named the backend, a sweep may not switch to another. */
  readonly #isChosen: boolean
  readonly #started = new Map<string, Promise<Engine>>()
  #isClosed = false

  constructor(scenario: Scenario, backend: Backend, isChosen: boolean) {
    this.#scenario = scenario
    this.#backend = backend
    this.#isChosen = isChosen
  }

  async run({ step, after }: StepRequest, withSourceLines: boolean | undefined, request: RunRequest): Promise<Run> {
    if (this.#isClosed) throw stoppedError()
    const { config } = this.#scenario
    const role = step.workload
    const outcome = role === 'verify' ? after?.run.outcome : undefined
    const key = [role, outcome, withSourceLines].join()
    const engine =
      this.#started.get(key) ??
      (role === 'run' ? this.createForRun(withSourceLines) : this.#createUnfaulted(role, outcome))
    this.#started.set(key, engine)
    const run = await (await engine).run(request)
    checkSurroundings(run)
    startOverIf(restartWithOwnHome(run, config))
    if (role === 'run' || role === 'setup') startOverIf(restartWithCopies(run, config))
    // A module may read the sandbox as it loads, so a fault or a damaged tree can make the load fail.
    // That is a result of the trial, and not a mistake in the scenario.
    if (run.failedToLoad && (role !== 'run' || (!step.disturbance && !after))) {
      const message = `the ${role === 'run' ? '' : `${role} `}module failed to load: ${describeFailure(run)}`
      throw new Problem(message, { key: role === 'verify' ? ['checks', role] : [role] })
    }
    return run
  }

  async close(): Promise<void> {
    this.#isClosed = true
    const closeOne = (engine: Promise<Engine>): Promise<void> =>
      engine.then(
        (started) => started.close(),
        () => undefined,
      )
    await Promise.all([...this.#started.values()].map(closeOne))
  }

  protected async createForRun(withSourceLines = false): Promise<Engine> {
    const { config, sweep } = this.#scenario
    if (withSourceLines) return createWorkloadEngine(backendsWith('sourceLines', 'usesDisk')[0] as Backend, config)
    const engine = await createWorkloadEngine(this.#backend, config)
    if (capabilitiesOf(this.#backend).seesAllIo) return engine
    return guardAgainstUnseenIo(engine, config, { isChosen: this.#isChosen, isSweep: sweep !== undefined })
  }

  #createUnfaulted(role: Exclude<Role, 'run'>, outcome: Outcome | undefined): Promise<Engine> {
    const { config, checks, setup, inspect } = this.#scenario
    const verify = checks.verify && {
      ...checks.verify,
      context: { outcome },
      env: { IOFAULT_OUTCOME: String(outcome), ...checks.verify.env },
    }
    const workload = { setup, inspect, verify }[role] as Unfaulted
    const timeoutMs = Math.max(config.timeoutMs, role === 'setup' ? LEAST_SETUP_TIMEOUT_MS : 0)
    return createUnfaultedEngine({ ...config, workload, timeoutMs, faultsStdout: false })
  }
}
