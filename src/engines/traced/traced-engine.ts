import { realFs } from '../../fs/real-fs.ts'
import { stoppedError } from '../../run/cannot-run.ts'
import type { Engine, RunRequest } from '../../run/engine.ts'
import type { Run } from '../../run/run.ts'
import type { Program, RunConfig } from '../../run/workload.ts'
import { createScratch, type Scratch } from '../../sandbox/scratch.ts'
import { StartTree } from '../../sandbox/start-tree.ts'
import { readChanges } from '../../sandbox/tree-changes.ts'
import { writeTree } from '../../sandbox/write-tree.ts'
import type { TracerResult } from '../../tracers/linux/tracer-result.ts'
import { ProgramRun } from '../program-run.ts'

export interface TraceTask {
  program: ProgramRun
  config: RunConfig<Program>
  scratch: Scratch
  start: StartTree
  request: RunRequest
  /** Aborted when the engine closes. */
  signal: AbortSignal
}

/** The part that strace and ptrace share: a real sandbox, a process, and the tree afterwards. */
export function createTracedEngine(
  config: RunConfig<Program>,
  env: Record<string, string>,
  trace: (task: TraceTask) => Promise<TracerResult>,
): Engine {
  const usualStart = new StartTree(config.tree)
  const closer = new AbortController()
  const running = new Set<Promise<unknown>>()
  // The leak checker traces its own process, which it cannot do under a tracer.
  const ASAN_OPTIONS = ['detect_leaks=0', process.env.ASAN_OPTIONS ?? []].flat().join(':')

  async function runIn(scratch: Scratch, request: RunRequest): Promise<Run> {
    const start = usualStart.with(request.files)
    writeTree(realFs, scratch.sandbox, start)
    const program = new ProgramRun(config, scratch, { env: { ...env, ASAN_OPTIONS } })
    const { exitCode, signal, lost, dropUnseenEvidence, ...seen } = await trace({
      program,
      config,
      scratch,
      start,
      request,
      signal: closer.signal,
    })
    if (closer.signal.aborted) throw stoppedError()
    const changes = request.skipsTree
      ? undefined
      : readChanges(realFs, scratch.sandbox, { start, lost, keep: request.keep })
    const run: Run = {
      ...program.ending({ exitCode, signal, stderr: seen.stderr }),
      ...seen,
      dir: scratch.sandbox,
      changes,
    }
    // A process that exits has given its descriptors back.
    if (run.exitCode !== undefined) run.descriptors?.open.splice(0)
    if (changes) dropUnseenEvidence?.(run, changes)
    return run
  }

  return {
    async run(request) {
      if (closer.signal.aborted) throw stoppedError()
      const scratch = createScratch()
      const run = runIn(scratch, request).finally(() => {
        running.delete(run)
        scratch.remove()
      })
      running.add(run)
      return run
    },
    async close() {
      closer.abort()
      await Promise.allSettled(running)
    },
  }
}
