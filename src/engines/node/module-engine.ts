import { stoppedError } from '../../run/cannot-run.ts'
import type { Engine } from '../../run/engine.ts'
import type { ModuleWorkload, RunConfig } from '../../run/workload.ts'
import type { LocalBackend } from '../../sandbox/local-sandbox.ts'
import { StartTree } from '../../sandbox/start-tree.ts'
import { WorkerProcess } from './worker/worker-process.ts'

const MOST_SPARES = 3

/** Runs a module in worker processes. A warm run reuses one that an earlier warm run left clean. */
export function createModuleEngine(config: RunConfig<ModuleWorkload>, backend: LocalBackend): Engine {
  const start = new StartTree(config.tree)
  const workers = new Set<WorkerProcess>()
  const idle: WorkerProcess[] = []
  /** Started ahead of need, and not yet given a run. */
  const spares: WorkerProcess[] = []
  let hasLostWarmWorker = false
  let isClosed = false

  function startWorker(): WorkerProcess {
    const worker = new WorkerProcess(config, backend, start)
    workers.add(worker)
    return worker
  }

  function take(warm = false): WorkerProcess {
    const worker = (warm ? idle.pop() : undefined) ?? spares.shift() ?? startWorker()
    return worker.isReusable ? worker : take(warm)
  }

  return {
    async run(request) {
      if (isClosed) throw stoppedError()
      const worker = take(request.warm)
      const running = worker.run(request)
      const mayLoseLast = request.warm && hasLostWarmWorker && idle.length === 0
      const wanted = Math.min(Math.max(request.spares ?? 0, mayLoseLast ? 1 : 0), MOST_SPARES)
      while (spares.length < wanted) spares.push(startWorker())
      let keeps = false
      try {
        const run = await running
        if (isClosed) throw stoppedError()
        // A fault that did not fire hints at something that an earlier run left behind.
        keeps =
          Boolean(request.warm) && worker.isReusable && (request.faults.length === 0 || run.faultedCalls.length > 0)
        return { ...run, wasWarm: worker.runs > 1 }
      } finally {
        hasLostWarmWorker ||= Boolean(request.warm) && !keeps
        if (keeps) idle.push(worker)
        else
          void worker.close().then(
            () => workers.delete(worker),
            () => undefined,
          )
      }
    },
    async close() {
      isClosed = true
      await Promise.all([...workers].map((worker) => worker.close()))
    },
  }
}
