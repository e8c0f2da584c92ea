import { setMaxListeners } from 'node:events'
import type { Backend } from '../run/backend.ts'
import type { Engine } from '../run/engine.ts'
import { type Program, type RunConfig, serverOf } from '../run/workload.ts'
import { createEngine } from './backends.ts'
import { createUntracedEngine, guardingBackend } from './untraced-engine.ts'

/** A client cannot be rerun against the same server, so it starts on an engine that sees all its I/O, if one works. */
async function createClientEngine(config: RunConfig<Program>): Promise<Engine> {
  const backend = (await guardingBackend()) ?? (config.workload.type === 'module' ? 'real' : undefined)
  return backend ? createEngine(backend, config) : createUntracedEngine(config)
}

/** Builds an engine with `create`. If the workload is a server, the engine also runs the client in each run. */
export async function withClient<Config extends RunConfig>(
  config: Config,
  create: (config: Config) => Engine | Promise<Engine>,
): Promise<Engine> {
  const settings = serverOf(config.workload)
  if (!settings) return create(config)
  const { serve, timeoutOfServer } = await import('../workloads/server/serve.ts')
  const server = await create({ ...config, timeoutMs: timeoutOfServer(config.timeoutMs) })
  const client = await createClientEngine({ ...config, workload: settings.client, mounts: [] })
  const closer = new AbortController()
  // Each run in flight adds a listener.
  setMaxListeners(0, closer.signal)
  const running = new Set<Promise<unknown>>()
  return {
    run(request) {
      const run = serve({ config, settings, server, client, closing: closer.signal }, request).finally(() =>
        running.delete(run),
      )
      running.add(run)
      return run
    },
    async close() {
      closer.abort()
      await Promise.all([client.close(), Promise.allSettled(running)])
      await server.close()
    },
  }
}

/** Creates an engine for any workload on this backend, including a server. */
export const createWorkloadEngine = (backend: Backend, config: RunConfig): Promise<Engine> =>
  withClient(config, (its) => createEngine(backend, its))
