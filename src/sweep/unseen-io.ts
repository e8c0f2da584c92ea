// The memfs and real backends see only node:fs. I/O that bypasses it would not be faulted, judged or guarded.

import { availabilityOf, backendsWith } from '../backends/backends.ts'
import { createWorkloadEngine } from '../backends/server-engine.ts'
import type { Backend } from '../run/backend.ts'
import { CannotRun } from '../run/cannot-run.ts'
import { type Engine, type RunRequest, WHOLE_TRACE_LIMIT } from '../run/engine.ts'
import type { Run } from '../run/run.ts'
import type { RunConfig } from '../run/workload.ts'
import { StartTree } from '../sandbox/start-tree.ts'
import { guardAfter } from './guards.ts'
import { startOverIf } from './start-over.ts'

/**
 * Counts a run's uses of the sandbox.
 * Failed calls and lookups of the working directory do not count, since any program makes them.
 */
function usesOf({ trace }: Run, start: StartTree): Map<string, number> {
  const uses = new Map<string, number>()
  for (const { op, path, error } of trace) {
    if (error || (path === '.' && op !== 'readdir')) continue
    if (op !== 'stat' && op !== 'access') uses.set(op, (uses.get(op) ?? 0) + 1)
    else if (start.lookup(path)) uses.set(`stat ${path}`, 1)
  }
  return uses
}

/** Makes one run on both backends, and throws if the tracer sees more. */
async function compareWith(tracer: Backend, engine: Engine, config: RunConfig, request: RunRequest): Promise<void> {
  const whole = { ...request, traceLimit: WHOLE_TRACE_LIMIT, traceIsFor: undefined, warm: false, recordsTo: undefined }
  const traced = await createWorkloadEngine(tracer, config)
  const [seen, all] = await Promise.all([engine.run(whole), traced.run(whole)]).finally(() => traced.close())
  const start = new StartTree(config.tree)
  const seenUses = usesOf(seen, start)
  const hasUnseen = [...usesOf(all, start)].some(([use, count]) => count > (seenUses.get(use) ?? 0))
  if (!hasUnseen) return
  const who = seen.uncovered?.join(' or ')
  throw new CannotRun('backend', `${who} uses the sandbox without going through this thread's node:fs`)
}

/**
 * Wraps a memfs or real engine. If a run has I/O that the engine cannot see, a sweep restarts on a backend that can see
 * it. If the user chose the backend, the sweep is refused instead, but only if that I/O is in the sandbox. A scenario
 * with its own faults switches backends only to protect the files outside the sandbox.
 */
export function guardAgainstUnseenIo(
  engine: Engine,
  config: RunConfig,
  { isChosen, isSweep }: { isChosen: boolean; isSweep: boolean },
): Engine {
  const [tracer] = backendsWith('seesAllIo', 'refusesWrites') as [Backend]
  const needs = [config.workload.type, ...(config.mounts?.length ? ['mounts' as const] : [])]
  const canUse = async (backend: Backend): Promise<boolean> =>
    backendsWith(...needs).includes(backend) && (await availabilityOf(backend)).works
  // The tracer's availability is checked only when the tracer is needed, since the check takes a run of its own.
  let mayMove = !isChosen && backendsWith(...needs).includes(tracer)
  const { copy, fixtures = [], homes = [] } = config.protection ?? {}
  const protectsFirstRun = copy !== undefined || fixtures.length > 0 || homes.length > 0
  let faultFreeComparison: Promise<void> | undefined

  async function moveIfFree(why: string, backend: Backend | undefined): Promise<void> {
    const isFree = !isChosen && backend && (await canUse(backend))
    startOverIf(isFree ? { note: `${isSweep ? 'swept' : 'run'} on ${backend}, because ${why}`, backend } : undefined)
  }

  async function runGuarded(request: RunRequest): Promise<Run> {
    const stopsAtUnseenIo = mayMove && Boolean(isSweep || request.guard || protectsFirstRun)
    const run = await engine.run({ ...request, watchClosely: isSweep, stopsAtUnseenIo }).catch(async (error) => {
      if (isSweep && error instanceof CannotRun && error.dueTo === 'backend')
        await moveIfFree(error.message, error.otherBackends[0])
      throw error
    })
    if (!run.uncovered?.length || !(isSweep || run.wasStopped)) return run
    await moveIfFree(`the I/O of ${run.uncovered.join(' or ')} does not go through this thread's node:fs`, tracer)
    mayMove = false
    if (run.wasStopped) return runGuarded(request)
    if (!(await canUse(tracer))) return run
    const guard = request.guard ?? guardAfter(run)
    const compare = (): Promise<void> => compareWith(tracer, engine, config, { ...request, guard, watchClosely: true })
    if (request.faults.length === 0) faultFreeComparison ??= compare()
    await (faultFreeComparison ?? compare())
    return run
  }

  return { run: runGuarded, close: () => engine.close() }
}
