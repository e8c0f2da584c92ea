import { capabilitiesOf, checkBackend, createEngine, defaultBackend } from '../backends/backends.ts'
import { HOME } from '../fs/layout.ts'
import type { Verdict } from '../judge/verdict.ts'
import { realTimers } from '../os/real-timers.ts'
import type { Backend } from '../run/backend.ts'
import { CannotRun } from '../run/cannot-run.ts'
import type { Engine } from '../run/engine.ts'
import { KeptCopies } from '../sandbox/kept-copies.ts'
import { Problem } from '../scenario/problem.ts'
import { type InvalidScenario, isInvalid, type Scenario, type ScenarioOrInvalid } from '../scenario/scenario.ts'
import { guarded, withOwnHome } from './guarded-engine.ts'
import type { HarnessOptions } from './options.ts'
import { runWithFaults } from './run-with-faults.ts'
import { Runner } from './runner.ts'
import { StartOver } from './start-over.ts'

/** The verdict on a scenario that cannot run. `isOverridden`: the user chose another backend than the scenario's. */
function refusedVerdict(error: unknown, scenario: Scenario, { isOverridden }: { isOverridden: boolean }): Verdict {
  const { name } = scenario
  if (error instanceof Problem) {
    const { reason, excerpt, position } = scenario.source.describeProblems([error])
    return { name, status: 'invalid', reason, sourceExcerpt: excerpt, ...(position && { position }) }
  }
  const { dueTo, message, rule, otherBackends, incomplete } = CannotRun.from(error)
  if (dueTo === 'machine') return { name, status: 'invalid', reason: message }
  const cause = `${rule === undefined ? '' : `rule ${rule + 1}: `}${message}${dueTo === 'backend' ? `; use the backend ${otherBackends.join(' or ')}` : ''}`
  const key =
    rule !== undefined
      ? ['faults', rule]
      : [dueTo === 'backend' && scenario.backend && !isOverridden ? 'backend' : 'run']
  const { reason, excerpt, position } = scenario.source.describeProblems([new Problem(cause, { key })])
  if (dueTo === 'backend' && isOverridden) return { name, status: 'skipped', reason, incomplete }
  return { name, status: 'invalid', reason, incomplete, sourceExcerpt: excerpt, ...(position && { position }) }
}

function invalid({ name, file, reason, excerpt, position }: InvalidScenario): Verdict {
  return { name, file, status: 'invalid', reason, sourceExcerpt: excerpt, position }
}

function heading({ name, source }: Scenario): Pick<Verdict, 'name' | 'file' | 'position'> {
  return { name, file: source.file, position: source.positionOf([]) }
}

function notesOf({ source }: Scenario, found: readonly string[] = []): string[] | undefined {
  const notes = new Set(source.encodingNote ? [source.encodingNote, ...found] : found)
  return notes.size > 0 ? [...notes] : undefined
}

/** Checks a scenario without running anything. */
export function validateScenario(scenario: ScenarioOrInvalid): Verdict {
  if (isInvalid(scenario)) return invalid(scenario)
  try {
    if (scenario.backend) checkBackend(scenario.backend, scenario.config, scenario)
    return { ...heading(scenario), status: 'passed', notes: notesOf(scenario) }
  } catch (error) {
    return { ...heading(scenario), ...refusedVerdict(error, scenario, { isOverridden: false }) }
  }
}

async function engineFor(backend: Backend, scenario: Scenario, options: HarnessOptions): Promise<Engine> {
  const engine = guarded(await createEngine(backend, scenario.config), scenario.config)
  if (!scenario.sweep || capabilitiesOf(backend).seesAllIo) return engine
  const isChosen = (options.backend ?? scenario.backend) !== undefined
  return (await import('./unseen-io.ts')).guardAgainstUnseenIo(engine, scenario.config, { isChosen })
}

async function runOn(backend: Backend, scenario: Scenario, options: HarnessOptions): Promise<Verdict> {
  const { config } = scenario
  const isHomeAtRisk = config.protection?.homes.length && !config.tree.beside?.includes(HOME)
  // strace cannot stop a call in time, so it takes no chances.
  if (!capabilitiesOf(backend).refusesWrites && isHomeAtRisk && config.workload.type !== 'copy')
    throw new StartOver('', withOwnHome(config))
  const runner = new Runner(scenario, backend, await engineFor(backend, scenario, options))
  const stop = (): void => void runner.close()
  options.signal?.addEventListener('abort', stop)
  try {
    options.signal?.throwIfAborted()
    if (!scenario.sweep) return await runWithFaults(runner, options)
    if (scenario.sweep.halt) return await (await import('./halts/halt-sweep.ts')).runHaltSweep(runner, options)
    return await (await import('./sweep.ts')).runSweep(runner, scenario.sweep, options)
  } finally {
    options.signal?.removeEventListener('abort', stop)
    await runner.close()
  }
}

/** The verdict on a backend, or on the one that a sweep moves to. */
async function verdictOn(backend: Backend, given: Scenario, options: HarnessOptions): Promise<Verdict> {
  let scenario = given
  const copies = new KeptCopies()
  try {
    checkBackend(backend, scenario.config, scenario)
    if (scenario.setup && !scenario.isSetUp)
      scenario = await (await import('./setup.ts')).afterSetup(scenario, scenario.setup, {
        copies,
        signal: options.signal,
      })
    return { backend, ...(await runOn(backend, scenario, options)) }
  } catch (error) {
    if (options.signal?.aborted)
      return { backend, name: scenario.name, status: 'skipped', reason: 'interrupted', incomplete: 'interrupted' }
    if (!(error instanceof StartOver)) {
      const isOverridden = options.backend !== undefined && options.backend !== scenario.backend
      return { backend, ...refusedVerdict(error, scenario, { isOverridden }) }
    }
    const { backend: next = backend, ...config } = error.change
    const verdict = await verdictOn(next, { ...scenario, config: { ...scenario.config, ...config } }, options)
    return { ...verdict, notes: [error.message, ...(verdict.notes ?? [])].filter(Boolean) }
  } finally {
    copies.remove()
  }
}

/** Runs or sweeps one scenario. Whatever goes wrong is in the verdict. */
export async function runOrSweep(scenario: ScenarioOrInvalid, options: HarnessOptions): Promise<Verdict> {
  if (isInvalid(scenario)) return invalid(scenario)
  const began = realTimers.now()
  const backend = options.backend ?? scenario.backend ?? (await defaultBackend(scenario.config.workload.type))
  const found = await verdictOn(backend, scenario, options)
  const { notes, unchecked } = found
  return {
    ...heading(scenario),
    ...found,
    strict: scenario.checks.strict || undefined,
    notes: notesOf(scenario, notes),
    unchecked: unchecked?.length ? unchecked : undefined,
    durationMs: realTimers.now() - began,
  }
}
