import type { FaultPlan } from '../faults/ledger.ts'
import type { Engine } from './engine.ts'
import type { RunConfig, Workload } from './workload.ts'

export const BACKENDS = ['memfs', 'real', 'strace', 'ptrace'] as const
export type Backend = (typeof BACKENDS)[number]

/** Says whether a backend works on this machine. */
export type Availability = { works: true; detail?: string } | { works: false; why: string; remedy: string }

/** Lists what a backend can do. Code outside `backends` decides by these flags, and never by a backend's name. */
export interface Capabilities extends Partial<Record<Workload['type'] | 'mounts' | 'server', true>> {
  /** The backend catches system calls, so it also sees child processes, workers and native code. */
  seesAllIo?: true
  /** The backend knows the JavaScript stack of each call. */
  sourceLines?: true
  /** The backend can capture a program's native stack at a fault. */
  nativeStacks?: true
  /** The backend can stop a call before it changes a protected file. */
  refusesWrites?: true
  /** The backend decides each call as it is made, so it can simulate a disk that stays full, or separate disks. */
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

/** A backend loads its engine on first use, because loading every engine would take longer than a run does. */
export interface BackendDefinition {
  can: Capabilities
  availability(): Promise<Availability>
  /** Throws a `CannotRun` if the request has faults that the backend can never inject. */
  checkFaults?(request: BackendRequest): void
  /** The workload must be of a type that `can` lists. */
  createEngine(config: RunConfig): Promise<Engine>
}
