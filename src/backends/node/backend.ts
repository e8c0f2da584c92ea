import type { BackendDefinition } from '../../run/backend.ts'
import type { FunctionWorkload, RunConfig } from '../../run/workload.ts'
import type { LocalBackend } from '../../sandbox/local-sandbox.ts'

function interposedOn(backend: LocalBackend): BackendDefinition {
  return {
    can: {
      copy: true,
      module: true,
      function: true,
      mounts: true,
      server: true,
      sourceLines: true,
      refusesWrites: true,
      modelsDisks: true,
      sharesProcesses: true,
      ...(backend === 'real' && { usesDisk: true }),
    },
    availability: async () => ({ works: true }),
    async createEngine(config) {
      const { workload } = config
      if (workload.type === 'copy')
        return (await import('./copy-engine.ts')).createCopyEngine({ ...config, workload }, backend)
      if (workload.type === 'module')
        return (await import('./module-engine.ts')).createModuleEngine({ ...config, workload }, backend)
      return (await import('./function-engine.ts')).createFunctionEngine(config as RunConfig<FunctionWorkload>, backend)
    },
  }
}

export const memfs: BackendDefinition = interposedOn('memfs')
export const real: BackendDefinition = interposedOn('real')
