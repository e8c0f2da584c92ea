import { availableParallelism } from 'node:os'
import { capabilitiesOf } from '../backends/backends.ts'
import { emptyReference, type Recorded, type Reference } from '../judge/reference.ts'
import { Locator } from '../locate/locator.ts'
import type { Backend, Capabilities } from '../run/backend.ts'
import { clearAbandonedFolders } from '../sandbox/abandoned-folders.ts'
import { temporaryFolder } from '../sandbox/scratch.ts'
import type { Scenario } from '../scenario/scenario.ts'
import { Engines } from './engines.ts'
import { Executor } from './execute.ts'
import type { HarnessOptions } from './options.ts'

/**
 * A session holds what the stages share while one scenario runs on one backend. A new reference makes a new session.
 */
export interface Session<Known extends Reference = Recorded> {
  readonly scenario: Scenario
  readonly backend: Backend
  readonly can: Capabilities
  readonly options: HarnessOptions
  readonly executor: Executor
  readonly locator: Locator
  readonly reference: Known
}

let hasCleared = false

/**
 * Clears abandoned scratch folders, once per process. It spares any folder that the scenario or the command line names,
 * since the user may be working on what a killed run left.
 */
function clearTemporaryFolder({ config: { scenarioDir, protection, workload } }: Scenario): void {
  if (hasCleared) return
  hasCleared = true
  const named = 'module' in workload ? [workload.module] : 'command' in workload ? [workload.command].flat() : []
  clearAbandonedFolders(temporaryFolder(), [...process.argv, scenarioDir, ...named, ...(protection?.fixtures ?? [])])
}

/** The caller must close the session's executor when the scenario is over. */
export function openSession(scenario: Scenario, backend: Backend, options: HarnessOptions = {}): Session<Reference> {
  clearTemporaryFolder(scenario)
  const engines = new Engines(scenario, backend, (options.backend ?? scenario.backend) !== undefined)
  const [executor, can] = [new Executor(scenario, engines), capabilitiesOf(backend)]
  const reference = { ...emptyReference(scenario), canFillDisk: can.modelsDisks }
  return { scenario, backend, can, options, executor, locator: new Locator(), reference }
}

/** Returns whether a run can be asked for `nativeStacks`. */
export const hasNativeStacks = ({ can, reference }: Session): boolean =>
  can.nativeStacks === true && reference.workload === 'command'

/** The runs of a function workload share its variables, so they run one at a time. */
export const jobsFor = ({ reference, options }: Session): number =>
  reference.workload === 'function' ? 1 : (options.jobs ?? availableParallelism())
