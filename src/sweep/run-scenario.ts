import { checkBackend, defaultBackend } from '../backends/backends.ts'
import { withOwnPaths } from '../fs/layout.ts'
import type { Verdict } from '../judge/verdict.ts'
import { realTimers } from '../os/real-timers.ts'
import type { Backend } from '../run/backend.ts'
import { CannotRun } from '../run/cannot-run.ts'
import { Problem } from '../scenario/problem.ts'
import { type InvalidScenario, isInvalid, type Scenario, type ScenarioOrInvalid } from '../scenario/scenario.ts'
import type { HarnessOptions } from './options.ts'
import { runPipeline } from './pipeline.ts'
import { afterSetup } from './record.ts'
import { withSeparateTmp } from './separate-tmp.ts'
import { openSession } from './session.ts'
import { restartForUnguardedHome, StartOver, startOverIf } from './start-over.ts'

/**
 * Returns the verdict on a scenario that cannot run.
 * `isOverridden` means that the user chose a different backend from the scenario's.
 */
function refusedVerdict(error: unknown, scenario: Scenario, { isOverridden }: { isOverridden: boolean }): Verdict {
  const { name } = scenario
  if (error instanceof Problem) {
    const { reason, excerpt, position } = scenario.source.describeProblems([error])
    return { name, status: 'invalid', reason, sourceExcerpt: excerpt, ...(position && { position }) }
  }
  const { dueTo, message, rule, otherBackends, incomplete } = CannotRun.from(error)
  if (dueTo === 'machine') return { name, status: 'invalid', reason: message, isMachineFailure: true }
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

/** Runs the scenario on `backend`, or on another backend if a restart asks for one. */
async function verdictOn(backend: Backend, scenario: Scenario, options: HarnessOptions): Promise<Verdict> {
  const { signal } = options
  const session = openSession(scenario, backend, options)
  const { executor } = session
  const stop = (): void => void executor.stop()
  signal?.addEventListener('abort', stop)
  try {
    signal?.throwIfAborted()
    checkBackend(backend, scenario.config, scenario)
    if (scenario.setup && !scenario.isSetUp) {
      // This session stays open, since it holds the large files of the new starting tree.
      const setUp = await afterSetup(session).finally(() => executor.stop())
      return await verdictOn(backend, setUp, options)
    }
    startOverIf(restartForUnguardedHome(scenario.config, session.can))
    const { verdict, session: recorded } = await runPipeline(session)
    const sweepAgain = (other: Scenario): Promise<Verdict> =>
      verdictOn(backend, { ...other, guard: executor.guards.passedOn }, options)
    return { backend, ...(await withSeparateTmp(recorded, verdict, sweepAgain)) }
  } catch (error) {
    if (signal?.aborted)
      return { backend, name: scenario.name, status: 'skipped', reason: 'interrupted', incomplete: 'interrupted' }
    if (!(error instanceof StartOver)) {
      const isOverridden = options.backend !== undefined && options.backend !== scenario.backend
      return { backend, ...refusedVerdict(error, scenario, { isOverridden }) }
    }
    await executor.close()
    const { backend: next = backend, note, ...config } = error.restart
    const again = { ...scenario, config: { ...scenario.config, ...config }, guard: executor.guards.passedOn }
    const verdict = await verdictOn(next, again, options)
    return { ...verdict, notes: [note ?? [], verdict.notes ?? []].flat() }
  } finally {
    signal?.removeEventListener('abort', stop)
    await executor.close()
  }
}

/** Runs or sweeps one scenario. Any failure is reported in the verdict, not thrown. */
export async function runOrSweep(scenario: ScenarioOrInvalid, options: HarnessOptions): Promise<Verdict> {
  if (isInvalid(scenario)) return invalid(scenario)
  const began = realTimers.now()
  const backend = options.backend ?? scenario.backend ?? (await defaultBackend(scenario.config.workload.type))
  const verdict = await verdictOn(backend, scenario, options)
  const found = scenario.config.protection?.copy ? withOwnPaths(verdict) : verdict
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
