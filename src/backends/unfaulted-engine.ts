import { SPACE_ERRNOS } from '../faults/in-practice.ts'
import { realFs } from '../fs/real-fs.ts'
import { realTimers } from '../os/real-timers.ts'
import { CannotRun } from '../run/cannot-run.ts'
import { returned, threw, timedOut } from '../run/endings.ts'
import type { Engine } from '../run/engine.ts'
import type { Ending } from '../run/run.ts'
import type { FunctionWorkload, Program, RunConfig, Unfaulted } from '../run/workload.ts'
import { unlessDiskFills } from '../sandbox/full-disk.ts'
import { createScratch, NoScratchSpace } from '../sandbox/scratch.ts'
import { StartTree } from '../sandbox/start-tree.ts'
import { readChanges } from '../sandbox/tree-changes.ts'
import { writeTree } from '../sandbox/write-tree.ts'
import { createEngine } from './backends.ts'
import { withEnvironment } from './node/with-environment.ts'
import { createWorkloadEngine, withClient } from './server-engine.ts'
import { createUntracedEngine, guardingBackend, NO_CALLS } from './untraced-engine.ts'

function callWithin({ workload, timeoutMs }: RunConfig<FunctionWorkload>, dir: string): Promise<Ending> {
  return new Promise((resolve) => {
    const timer = realTimers.setTimeout(() => resolve(timedOut(timeoutMs)), timeoutMs)
    const call = async (): Promise<unknown> => workload.run({ dir, checkpoint: () => undefined })
    call()
      .then(returned, threw)
      .then(resolve)
      .finally(() => realTimers.clearTimeout(timer))
  })
}

/** Runs the function on the real disk and on plain `node:fs`, so that it may use addons and child processes. */
function createPlainFunctionEngine(config: RunConfig<FunctionWorkload>): Engine {
  const usualStart = new StartTree(config.tree)
  return {
    close: async () => undefined,
    async run({ files, keep, skipsTree }) {
      const start = usualStart.with(files)
      const { folder, sandbox: dir, remove } = createScratch()
      try {
        writeTree(realFs, dir, start)
        const calling = withEnvironment(config, dir, () => callWithin(config, dir))
        const ending = await unlessDiskFills(folder, calling)
        // This function gets no faults, so the disk really was full, even if the function has freed the space since.
        if (ending.error && SPACE_ERRNOS.includes(ending.error.code ?? ''))
          throw new NoScratchSpace(ending.error.message)
        return {
          ...ending,
          ...NO_CALLS,
          dir,
          elapsedMs: 0,
          changes: skipsTree ? undefined : readChanges(realFs, dir, { start, keep }),
        }
      } finally {
        remove()
      }
    },
  }
}

/** Only the interposer can record a function's changes, or redirect it to the copies of outside files. */
async function createFunctionEngine(config: RunConfig<FunctionWorkload>): Promise<Engine> {
  const [interposed, plain] = [await createEngine('real', config), createPlainFunctionEngine(config)]
  return {
    run: (request) => (request.recordsTo || config.protection?.copy ? interposed : plain).run(request),
    close: () => interposed.close(),
  }
}

async function createProcessEngine(config: RunConfig<Program>): Promise<Engine> {
  const backend = await guardingBackend()
  return backend ? createWorkloadEngine(backend, config) : withClient(config, createUntracedEngine)
}

/**
 * Creates an engine for `setup`, `inspect` and `verify`. They must work whatever I/O they do, and whichever backend the
 * scenario has.
 */
export async function createUnfaultedEngine(config: RunConfig<Unfaulted>): Promise<Engine> {
  const { workload } = config
  if (workload.type === 'function') return createFunctionEngine({ ...config, workload })
  if (workload.type === 'command') return createProcessEngine({ ...config, workload, mounts: [] })
  const shared = await createWorkloadEngine('real', config)
  let apart: Promise<Engine> | undefined
  return {
    close: async () => void (await Promise.all([shared.close(), apart?.then((engine) => engine.close())])),
    async run(request) {
      try {
        const run = apart
          ? undefined
          : await shared.run({ ...request, allowsFolderSync: true, stopsAtUnseenIo: request.guard !== undefined })
        if (run && !run.wasStopped) return run
      } catch (error) {
        if (!(error instanceof CannotRun) || error.dueTo !== 'backend') throw error
      }
      apart ??= createProcessEngine({ ...config, workload, mounts: [] })
      return (await apart).run(request)
    },
  }
}
