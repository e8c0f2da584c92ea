import type { BackendDefinition } from '../../run/backend.ts'
import type { Program, RunConfig } from '../../run/workload.ts'

export const ptrace: BackendDefinition = {
  can: {
    copy: true,
    module: true,
    command: true,
    server: true,
    seesAllIo: true,
    nativeStacks: true,
    refusesWrites: true,
    modelsDisks: true,
    usesDisk: true,
  },
  availability: async () => (await import('./ptrace-availability.ts')).ptraceAvailability(),
  createEngine: async (config) => (await import('./ptrace-engine.ts')).createPtraceEngine(config as RunConfig<Program>),
}
