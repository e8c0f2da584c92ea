import { stoppedError } from '../../run/cannot-run.ts'
import type { Engine, ProcessWatch, RunRequest } from '../../run/engine.ts'
import type { Run } from '../../run/run.ts'
import type { ModuleWorkload, RunConfig } from '../../run/workload.ts'
import type { DiskSandbox } from '../../sandbox/disk-sandbox.ts'
import { DiskSandboxes } from '../../sandbox/disk-sandboxes.ts'
import { unlessDiskFills } from '../../sandbox/full-disk.ts'
import type { LocalBackend } from '../../sandbox/local-sandbox.ts'
import { StartTree } from '../../sandbox/start-tree.ts'
import { WorkerProcess } from './worker/worker-process.ts'

const MOST_SPARES = 3

interface IdleWorker {
  pid: number | undefined
  /** Resolves to the worker once it is fresh again, or to undefined once it has exited. */
  released: Promise<WorkerProcess | undefined>
}

/** Runs a module in worker processes. A warm run reuses a worker that an earlier warm run left clean. */
export function createModuleEngine(config: RunConfig<ModuleWorkload>, backend: LocalBackend): Engine {
  const start = new StartTree(config.tree)
  const sandboxes = new DiskSandboxes(start)
  const workers = new Set<WorkerProcess>()
  /** The last worker is preferred, since its code has run most often. */
  const idle: IdleWorker[] = []
  let lastRelease: Promise<unknown> | undefined
  /** These workers were started in advance, and have not had a run yet. */
  const spares: WorkerProcess[] = []
  let hasLostWarmWorker = false
  let isClosed = false

  function startWorker(): WorkerProcess {
    const worker = new WorkerProcess(config, backend, start)
    workers.add(worker)
    return worker
  }

  async function take({ warm, avoidsProcess }: RunRequest): Promise<WorkerProcess> {
    // The last run's process may still hold a port or a lock.
    await lastRelease
    for (;;) {
      const index = warm ? idle.findLastIndex(({ pid }) => pid !== avoidsProcess) : -1
      const [used] = index < 0 ? [] : idle.splice(index, 1)
      if (!used && isClosed) throw stoppedError()
      const worker = used ? await used.released : (spares.shift() ?? startWorker())
      if (worker?.isAlive) return worker
    }
  }

  function runIn(worker: WorkerProcess, request: RunRequest, watch?: ProcessWatch): Promise<Run> {
    function run(sandbox?: DiskSandbox): Promise<Run> {
      if (watch) worker.follow(watch)
      return worker.run(request, sandbox && ((used) => sandboxes.ended(sandbox, used)))
    }
    if (backend === 'memfs') return unlessDiskFills(worker.folder, run())
    return sandboxes.use(request, run, worker.emptiedSandbox())
  }

  /** Runs in the background while the harness checks the run. */
  async function release(worker: WorkerProcess, mayKeep: boolean): Promise<WorkerProcess | undefined> {
    if (mayKeep && (await worker.isFreshAgain)) return worker
    // If this fails, closing the engine tries again and reports the failure.
    await worker.close().then(
      () => workers.delete(worker),
      () => undefined,
    )
    return undefined
  }

  return {
    async run(request, watch) {
      const worker = await take(request)
      const running = runIn(worker, request, watch)
      // A rejection is handled below, unless starting a spare throws first.
      running.catch(() => undefined)
      const mayLoseLast = request.warm && hasLostWarmWorker && idle.length === 0
      const wanted = Math.min(Math.max(request.spares ?? 0, mayLoseLast ? 1 : 0), MOST_SPARES)
      let mayKeep = false
      try {
        while (!isClosed && spares.length < wanted) spares.push(startWorker())
        const run = await running
        if (isClosed) throw stoppedError()
        // A fault that did not fire suggests that an earlier run left state behind.
        mayKeep = Boolean(request.warm) && (request.faults.length === 0 || run.faultedCalls.length > 0)
        return { ...run, wasWarm: worker.runs > 1, process: worker.pid }
      } finally {
        const released = release(worker, mayKeep)
        lastRelease = released.then((kept) => {
          hasLostWarmWorker ||= Boolean(request.warm) && !kept
        })
        if (mayKeep) idle[request.avoidsProcess ? 'unshift' : 'push']({ pid: worker.pid, released })
      }
    },
    async close() {
      isClosed = true
      sandboxes.close()
      await Promise.all([...workers].map((worker) => worker.close()))
    },
  }
}
