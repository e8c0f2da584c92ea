import { stoppedError } from '../../run/cannot-run.ts'
import type { Engine } from '../../run/engine.ts'
import type { ModuleWorkload, RunConfig } from '../../run/workload.ts'
import type { LocalBackend } from '../../sandbox/local-sandbox.ts'
import { StartTree } from '../../sandbox/start-tree.ts'
import { WorkerProcess } from './worker/worker-process.ts'

/** Runs a module in worker processes. A warm run reuses one that an earlier warm run left clean. */
export function createModuleEngine(config: RunConfig<ModuleWorkload>, backend: LocalBackend): Engine {
  const start = new StartTree(config.tree)
  const workers = new Set<WorkerProcess>()
  const idle: WorkerProcess[] = []
  let isClosed = false

  function take(warm = false): WorkerProcess {
    const worker = (warm ? idle.pop() : undefined) ?? new WorkerProcess(config, backend, start, warm)
    workers.add(worker)
    return worker.isReusable ? worker : take(warm)
  }

  return {
    async run(request) {
      if (isClosed) throw stoppedError()
      const worker = take(request.warm)
      let keeps = false
      try {
        const run = await worker.run(request)
        if (isClosed) throw stoppedError()
        // A fault that did not fire hints at something that an earlier run left behind.
        keeps =
          Boolean(request.warm) && worker.isReusable && (request.faults.length === 0 || run.faultedCalls.length > 0)
        return { ...run, wasWarm: worker.runs > 1 }
      } finally {
        if (keeps) idle.push(worker)
        else await worker.close().then(() => workers.delete(worker))
      }
    },
    async close() {
      isClosed = true
      await Promise.all([...workers].map((worker) => worker.close()))
    },
  }
}
