import type { LostRange } from '../../faults/file-state.ts'
import { toAbsolute } from '../../fs/layout.ts'
import { tryStat } from '../../fs/real-path.ts'
import type { ProcessExit } from '../../os/launch.ts'
import { stoppedError } from '../../run/cannot-run.ts'
import type { Engine, ProcessWatch, RunRequest, StartedProcess } from '../../run/engine.ts'
import type { Ending, Run } from '../../run/run.ts'
import type { Program, RunConfig } from '../../run/workload.ts'
import type { DiskSandbox } from '../../sandbox/disk-sandbox.ts'
import { DiskSandboxes } from '../../sandbox/disk-sandboxes.ts'
import { StartTree } from '../../sandbox/start-tree.ts'
import type { TreeChanges } from '../../sandbox/tree-changes.ts'
import { noUsedPaths, type UsedPaths } from '../../sandbox/used-paths.ts'
import { ProgramRun } from '../../workloads/program-run.ts'

export interface TraceTask {
  program: ProgramRun
  config: RunConfig<Program>
  sandbox: DiskSandbox
  request: RunRequest
  /** The signal is aborted when the engine closes, or when the run must be killed. */
  signal: AbortSignal
  /** The tracer calls this once the workload has started, with a function that signals the workload. */
  onStart(signal: StartedProcess['signal']): void
  onOutput?: ProcessWatch['onOutput']
  /** The tracer calls this if a run fails with no process left, so that a later run can reuse the untouched files. */
  giveUp(): void
}

export interface TracerResult extends ProcessExit, Omit<Run, keyof Ending | 'dir' | 'elapsedMs' | 'changes'> {
  lost: Map<string, LostRange[]>
  /** This is set only if no process of the run is left. */
  used?: UsedPaths
  /** Lets the tracer withdraw evidence when the final tree shows that it missed some calls. */
  dropUnseenEvidence?(run: Run, changes: TreeChanges): void
}

/** Does the work that strace and ptrace share: it makes a sandbox on disk, runs a process, and reads the final tree. */
export function createTracedEngine(
  config: RunConfig<Program>,
  env: Record<string, string>,
  trace: (task: TraceTask) => Promise<TracerResult>,
): Engine {
  const sandboxes = new DiskSandboxes(new StartTree(config.tree), { isIdleInRuns: true })
  const closer = new AbortController()
  const running = new Set<Promise<unknown>>()
  // AddressSanitizer's leak checker traces its own process, which it cannot do under another tracer.
  const ASAN_OPTIONS = ['detect_leaks=0', process.env.ASAN_OPTIONS ?? []].flat().join(':')

  async function runIn(sandbox: DiskSandbox, request: RunRequest, watch?: ProcessWatch): Promise<Run> {
    if (closer.signal.aborted) throw stoppedError()
    const { scratch } = sandbox
    const program = new ProgramRun(config, scratch, { ...env, ASAN_OPTIONS }, request)
    const dir = scratch.sandbox
    const timeOf = async (path: string): Promise<number | undefined> =>
      tryStat(toAbsolute(path, { root: dir, beside: sandbox.start.beside }))?.mtimeMs
    const { exitCode, signal, lost, used, dropUnseenEvidence, ...seen } = await trace({
      program,
      config,
      sandbox,
      request,
      signal: watch ? AbortSignal.any([closer.signal, watch.killed]) : closer.signal,
      onStart: (send) => watch?.onStart?.({ dir, signal: send, timeOf }),
      onOutput: watch?.onOutput,
      giveUp: () => sandboxes.ended(sandbox, noUsedPaths()),
    })
    if (closer.signal.aborted) throw stoppedError()
    // If the process was killed, its last call may not have been recorded.
    if (used) sandboxes.ended(sandbox, { ...used, isWhole: used.isWhole && exitCode !== undefined })
    const changes = request.skipsTree ? undefined : sandbox.changes({ lost, keep: request.keep })
    const run: Run = {
      ...program.ending({ exitCode, signal, stderr: seen.stderr }),
      ...seen,
      dir,
      changes,
    }
    // The kernel closes a process's descriptors when it exits, so none of them counts as a leak.
    if (run.exitCode !== undefined) run.descriptors?.open.splice(0)
    if (changes) dropUnseenEvidence?.(run, changes)
    return run
  }

  return {
    async run(request, watch) {
      if (closer.signal.aborted) throw stoppedError()
      const run = sandboxes.use(request, (sandbox) => runIn(sandbox, request, watch)).finally(() => running.delete(run))
      running.add(run)
      return run
    },
    async close() {
      closer.abort()
      await Promise.allSettled(running)
      sandboxes.close()
    },
  }
}
