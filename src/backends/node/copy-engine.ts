import { toAsyncFs } from '../../faults/async-fs.ts'
import { recordChanges } from '../../halts/recording/record-changes.ts'
import { stoppedError } from '../../run/cannot-run.ts'
import { crashed } from '../../run/endings.ts'
import type { Engine, RunRequest } from '../../run/engine.ts'
import type { Run } from '../../run/run.ts'
import type { CopyWorkload, RunConfig } from '../../run/workload.ts'
import type { DiskSandbox } from '../../sandbox/disk-sandbox.ts'
import { DiskSandboxes } from '../../sandbox/disk-sandboxes.ts'
import { type LocalBackend, openLocalSandbox, unusedPath } from '../../sandbox/local-sandbox.ts'
import { StartTree } from '../../sandbox/start-tree.ts'
import { type CopyEnvironment, runCopy } from '../../workloads/copy-workload.ts'
import { CopyDriver } from './copy-driver.ts'
import { createVirtualClock, frozenClock, type VirtualClock } from './virtual-time.ts'

/** Runs the copy stack in this process, directly on the fault layer, so that Node and libuv cannot hide a fault. */
export function createCopyEngine(
  config: RunConfig<CopyWorkload>,
  backend: LocalBackend,
  copier?: CopyEnvironment['copier'],
): Engine {
  const { workload, timeoutMs } = config
  const start = new StartTree(config.tree)
  const sandboxes = new DiskSandboxes(start)
  let isClosed = false
  const drivers = new Set<CopyDriver>()

  async function clockFor({ faults }: RunRequest): Promise<VirtualClock | undefined> {
    if (backend === 'real') return undefined
    return workload.iops || workload.opsPerSecond || faults.some(({ delay }) => delay)
      ? createVirtualClock()
      : frozenClock
  }

  async function runIn(request: RunRequest, onDisk?: DiskSandbox): Promise<Run> {
    const dir = onDisk?.scratch.sandbox ?? unusedPath()
    const driver = new CopyDriver(await clockFor(request))
    const { layer, changes } = await openLocalSandbox({
      backend,
      root: dir,
      start: onDisk?.start ?? start.with(request.files),
      isFilled: onDisk !== undefined,
      plan: request,
    })
    if (isClosed) throw stoppedError()
    const { recordsTo } = request
    const recording = recordsTo
      ? recordChanges(layer.ledger, { root: dir, fs: layer.backend, storeFile: recordsTo })
      : undefined
    const { clock, schedule } = driver
    const began = clock.now()
    drivers.add(driver)
    try {
      runCopy(workload, dir, { fs: toAsyncFs(layer, schedule), clock, copier }).then(
        (ending) => driver.end(ending),
        (thrown) => driver.end(crashed('the copy threw', thrown)),
      )
      const ending = await driver.drive(timeoutMs)
      const recorded = recording?.finish()
      if (isClosed) throw stoppedError()
      const elapsedMs = clock.now() - began
      const tree = changes(request.keep, onDisk && sandboxes.ended(onDisk))
      return { ...ending, ...layer.ledger.evidence(), ...recorded, dir, elapsedMs, changes: tree }
    } finally {
      drivers.delete(driver)
      layer.closeAll()
    }
  }

  return {
    run: (request) =>
      backend === 'real' ? sandboxes.use(request, (onDisk) => runIn(request, onDisk)) : runIn(request),
    async close() {
      isClosed = true
      sandboxes.close()
      for (const driver of drivers) driver.end({ outcome: 'hang' })
    },
  }
}
