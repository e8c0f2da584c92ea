import { nextTurn, realTimers } from '../../os/real-timers.ts'
import { crashed, neverSettled, returned, threw } from '../../run/endings.ts'
import type { Engine, RunRequest } from '../../run/engine.ts'
import type { Ending, Run } from '../../run/run.ts'
import type { FunctionWorkload, RunConfig } from '../../run/workload.ts'
import type { DiskSandbox } from '../../sandbox/disk-sandbox.ts'
import { DiskSandboxes } from '../../sandbox/disk-sandboxes.ts'
import type { LocalBackend } from '../../sandbox/local-sandbox.ts'
import { createScratch } from '../../sandbox/scratch.ts'
import { StartTree } from '../../sandbox/start-tree.ts'
import { TestAssertions } from '../../workloads/test-assertions.ts'
import { watchThrottles } from '../../workloads/throttle-watch.ts'
import { TimedCall } from '../../workloads/timed-call.ts'
import { currentRun, watchCrashes } from './crash-watch.ts'
import { withoutInterposer } from './interposer/dispatch.ts'
import { InterposedRun, type InterposedRunOptions } from './interposer/interposed-run.ts'
import { interpose } from './interposer/interposer.ts'
import { withEnvironment } from './with-environment.ts'

const LONGEST_TAIL_MS = 1000
const FILE_REQUEST = /^(FSReq|(FileHandle)?CloseReq)/

/** Counts the calls on the real disk that this thread has in flight. */
const realCalls = (): number => process.getActiveResourcesInfo().filter((type) => FILE_REQUEST.test(type)).length

/**
 * Waits for the run's calls to finish. Other code shares this event loop, so it never becomes empty, and two turns
 * without a call count as finished instead.
 *
 * A clean-up that nothing awaits may begin with calls outside the sandbox, and must still be guarded when it reaches a
 * removal. A guarded run therefore also waits, for a limited time, while more real calls are in flight than the `usual`
 * number at its start.
 */
async function callsFinished(run: InterposedRun, usual: number): Promise<void> {
  const until = realTimers.now() + (run.request.guard ? LONGEST_TAIL_MS : 0)
  const isBusy = (): boolean => (run.pending > 0 && !run.isOver) || (realTimers.now() < until && realCalls() > usual)
  for (let quietTurns = 0; quietTurns < 2; quietTurns = isBusy() ? 0 : quietTurns + 1) await nextTurn()
}

async function runIn(sandbox: Omit<InterposedRunOptions, 'endNow'>, config: RunConfig<FunctionWorkload>): Promise<Run> {
  const { dir } = sandbox
  const { workload, timeoutMs } = config
  let end: (ending: Ending) => void = () => undefined
  const ended = new Promise<Ending>((resolve) => {
    end = (ending) => {
      run.isOver = true
      resolve(ending)
    }
  })
  const endNow = (ending: Ending): never => {
    end(ending)
    throw new Error(`iofault ended this run: ${ending.error?.message}`)
  }
  const assertions = new TestAssertions(workload)
  const withAssertion = (ending: Ending, thrown: unknown): Ending => ({
    ...ending,
    failedAssertion: assertions.findIn(thrown),
  })
  const callWorkload = async (): Promise<Ending> => {
    try {
      return returned(await workload.run({ dir, checkpoint: () => withoutInterposer(run.checkpoints.mark) }))
    } catch (thrown) {
      return withAssertion(threw(thrown), thrown)
    }
  }
  const run: InterposedRun = await InterposedRun.open({
    ...sandbox,
    protection: config.protection,
    isOwnCode: () => currentRun.getStore() === run,
    endNow,
    onFault: () => assertions.noteFault(),
  })
  const stopInterposing = interpose(run)
  const stopWatching = watchCrashes(run, (how, error) => end(withAssertion(crashed(how, error), error)))
  const guardsOut = watchThrottles(() => currentRun.getStore() === run)
  const call = new TimedCall(timeoutMs, end)
  const onEmptyLoop = (): void => end(call.settled ?? neverSettled())
  process.on('beforeExit', onEmptyLoop)
  const usualCalls = realCalls()
  const began = realTimers.now()
  run.startClock(timeoutMs)
  call.start(
    () => currentRun.run(run, callWorkload),
    (ending) => callsFinished(run, usualCalls).then(() => end(ending)),
  )
  const ending = await ended
  const elapsedMs = realTimers.now() - began
  // The error that `endNow` threw may still surface as an uncaught exception.
  await (ending === call.settled ? nextTurn() : callsFinished(run, usualCalls))
  call.stopTimer()
  process.off('beforeExit', onEmptyLoop)
  stopWatching()
  stopInterposing()
  try {
    return { ...ending, guardsOut: guardsOut(), ...run.evidence(), elapsedMs }
  } finally {
    run.layer.closeAll()
  }
}

/** Runs a function in this process, with `node:fs` interposed for its sandbox alone. */
export function createFunctionEngine(config: RunConfig<FunctionWorkload>, backend: LocalBackend): Engine {
  const start = new StartTree(config.tree)
  const sandboxes = new DiskSandboxes(start)

  function runAt(dir: string, request: RunRequest, sandbox?: DiskSandbox): Promise<Run> {
    // The recorded calls may be incomplete, since this process may have loaded an addon before the run.
    const findTouched = sandbox && (() => sandboxes.ended(sandbox))
    const options = {
      backend,
      dir,
      findTouched,
      start: sandbox?.start ?? start.with(request.files),
      request,
      mounts: config.mounts,
    }
    if (start.beside.length === 0) return runIn(options, config)
    return withEnvironment(config, dir, () => runIn(options, config))
  }

  return {
    async run(request) {
      const scratch = createScratch()
      try {
        if (backend === 'memfs') return await runAt(scratch.sandbox, request)
        // Code that the function leaves running after its run must find nothing at the sandbox's path.
        return await sandboxes.use(request, (sandbox) => runAt(scratch.sandbox, request, sandbox), scratch)
      } finally {
        scratch.remove()
      }
    },
    close: async () => sandboxes.close(),
  }
}
