import { fileURLToPath } from 'node:url'
import { type ScenarioReport, toReport } from '../judge/verdict.ts'
import { BACKENDS } from '../run/backend.ts'
import { loadAll } from '../scenario/load.ts'
import { isInvalid, type Scenario } from '../scenario/scenario.ts'
import type { ScenarioInput } from '../scenario/schema/scenario-schema.ts'
import type { HarnessOptions } from '../sweep/options.ts'
import { runOrSweep } from '../sweep/run-scenario.ts'
import { fromInput, invalidError, SOURCE } from './input.ts'

export interface RunOptions extends Pick<HarnessOptions, 'backend' | 'trace' | 'jobs' | 'signal'> {}

/**
 * A scenario that was loaded from a file can be spread into a modified copy.
 * The copy still resolves paths relative to that file.
 */
export type LoadedScenario = ScenarioInput & { name: string }

export type Target = string | URL

export function toPaths(targets: Target | readonly Target[]): string[] {
  return [targets].flat().map((target) => (typeof target === 'string' ? target : fileURLToPath(target)))
}

/**
 * Loads every scenario in these files and directories. If any is invalid, rejects with the location of each problem.
 */
export async function loadScenarios(targets: Target | readonly Target[]): Promise<LoadedScenario[]> {
  const all = loadAll(toPaths(targets))
  const reasons = all.filter(isInvalid).map(({ reason }) => reason)
  if (reasons.length > 0) throw invalidError(reasons.join('\n'))
  return (all as Scenario[]).map(({ document, name, source }) => ({ ...document, name, [SOURCE]: source }))
}

/** Runs a scenario, or sweeps it if it asks for a sweep. Resolves to one entry of the JSON report's `scenarios`. */
export async function runScenario(scenario: ScenarioInput, options: RunOptions = {}): Promise<ScenarioReport> {
  return toReport(await runOrSweep(fromInput(scenario), validOptions(options)))
}

/** Fails a workload's calls, one at a time. Ignores the scenario's `faults`, and all of `expect` but `findings`. */
export async function sweep(scenario: ScenarioInput, options: RunOptions = {}): Promise<ScenarioReport> {
  const parsed = fromInput(scenario, ({ faults = [], expect, ...document }) => ({
    ...document,
    sweep: document.sweep || true,
    // If the scenario has faults, its expected findings describe those faults and do not apply to a sweep.
    expect: faults.length === 0 && expect?.findings ? { findings: expect.findings } : {},
  }))
  return toReport(await runOrSweep(parsed, validOptions(options)))
}

export function validOptions({ backend, trace, jobs, signal }: RunOptions): HarnessOptions {
  if (backend !== undefined && !BACKENDS.includes(backend))
    throw invalidError(`backend must be one of ${BACKENDS.join(', ')}`)
  if (jobs !== undefined && !(Number.isInteger(jobs) && jobs >= 1))
    throw invalidError('jobs must be a whole number of at least 1')
  return { backend, trace, jobs, signal } satisfies Record<keyof RunOptions, unknown>
}
