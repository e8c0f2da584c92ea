import type { BackendDefinition } from '../../run/backend.ts'
import type { Program, RunConfig } from '../../run/workload.ts'
import { checkStraceSupports } from './check-supported.ts'

export const strace: BackendDefinition = {
  can: { copy: true, module: true, command: true, seesAllIo: true, usesDisk: true },
  availability: async () => (await import('./strace-availability.ts')).straceAvailability(),
  checkFaults: checkStraceSupports,
  createEngine: async (config) => (await import('./strace-engine.ts')).createStraceEngine(config as RunConfig<Program>),
}
