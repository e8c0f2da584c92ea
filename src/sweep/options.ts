import type { Backend } from '../run/backend.ts'

/** A shard is part number `index` of `count` parts. `index` counts from 1. */
export interface Shard {
  index: number
  count: number
}

export interface WorkProgress {
  done: number
  /** The total is 0 while a test suite is being recorded. `done` then counts the recorded tests. */
  total: number
  findings: number
}

export interface HarnessOptions {
  /** Overrides the backend of each scenario. */
  backend?: Backend
  /** Puts every call in the report. */
  trace?: boolean
  /** Limits the number of concurrent runs. The default is the number of cores. */
  jobs?: number
  /** Selects a part of a sweep's runs. `runSuite` selects a part of its scenarios instead. */
  shard?: Shard
  /** A scenario that replays each finding is saved in this folder. */
  save?: string
  /** Keeps an excerpt of the trace and a replay scenario for each cell of a sweep's map. */
  detailedMap?: boolean
  /**
   * Gives every run of a sweep its own process.
   * This is slow, and exists to check that sharing processes gives the same results.
   */
  newProcessPerRun?: boolean
  /** Ends the work early; a sweep still reports what it has found. */
  signal?: AbortSignal
  /** Receives the warnings that cannot wait for the report. The default is `process.emitWarning`. */
  onWarning?: (warning: string) => void
  onProgress?: (progress: WorkProgress) => void
}

export function inShard(position: number, shard: Shard | undefined): boolean {
  return !shard || position % shard.count === shard.index - 1
}
