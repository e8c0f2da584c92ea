import type { FaultPlan } from '../faults/ledger.ts'
import type { Engine } from './engine.ts'
import type { RunConfig, Workload } from './workload.ts'

export const BACKENDS = ['memfs', 'real', 'strace', 'ptrace'] as const
export type Backend = (typeof BACKENDS)[number]

/** Whether a backend works on this machine. */
export type Availability = { works: true; detail?: string } | { works: false; why: string; remedy: string }

/** What a backend can do. Code outside `backends` decides by these, and never by a backend's name. */
export interface Capabilities extends Partial<Record<Workload['type'] | 'mounts' | 'server', true>> {
  /** It catches system calls, so it also sees child processes, workers and native code. */
  seesAllIo?: true
  /** It knows the JavaScript stack of each call. */
  sourceLines?: true
  /** It can take a program's native stack at a fault. */
  nativeStacks?: true
  /** It can stop a call before that changes a protected file. */
  refusesWrites?: true
  /** It decides on each call as that is made, so it can keep a disk full or apart from another. */
  modelsDisks?: true
  /** Runs of a module can share a process. */
  sharesProcesses?: true
  /** Each run's sandbox is written to the disk. */
  usesDisk?: true
}

export type BackendRequest = Pick<FaultPlan, 'faults' | 'limits'> & {
  sweep?: { halt?: string }
  document?: { sandbox?: { separateTmp?: boolean } }
}

/** Its engine is loaded only when it is used, since loading them all would take longer than a run does. */
export interface BackendDefinition {
  can: Capabilities
  availability(): Promise<Availability>
  /** Throws a `CannotRun` for faults that it can never make. */
  checkFaults?(request: BackendRequest): void
  /** The workload is of a type that `can` lists. */
  createEngine(config: RunConfig): Promise<Engine>
}
