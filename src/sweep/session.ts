import { availableParallelism } from 'node:os'
import { capabilitiesOf } from '../backends/backends.ts'
import { Locator } from '../locate/locator.ts'
import type { Backend, Capabilities } from '../run/backend.ts'
import type { Scenario } from '../scenario/scenario.ts'
import { Engines } from './engines.ts'
import { Executor } from './execute.ts'
import type { HarnessOptions } from './options.ts'

/** What the stages share while one scenario runs on one backend. Close its executor when that is over. */
export interface Session {
  readonly scenario: Scenario
  readonly backend: Backend
  readonly can: Capabilities
  readonly options: HarnessOptions
  readonly executor: Executor
  readonly locator: Locator
}

export function openSession(scenario: Scenario, backend: Backend, options: HarnessOptions = {}): Session {
  const engines = new Engines(scenario, backend, (options.backend ?? scenario.backend) !== undefined)
  const executor = new Executor(scenario, engines)
  return { scenario, backend, can: capabilitiesOf(backend), options, executor, locator: new Locator() }
}

/** Whether a run can be asked for `nativeStacks`. */
export const hasNativeStacks = ({ can, scenario }: Session): boolean =>
  can.nativeStacks === true && scenario.config.workload.type === 'command'

/** Runs of one function share its variables, so they take turns. */
export const jobsFor = ({ scenario, options }: Session): number =>
  scenario.config.workload.type === 'function' ? 1 : (options.jobs ?? availableParallelism())
