import type { Backend } from '../run/backend.ts'
import type { RunConfig } from '../run/workload.ts'

/** Thrown by a sweep that has learned that it must be made in another way. */
export class StartOver extends Error {
  readonly change: Partial<RunConfig> & { backend?: Backend }

  /** The message is for the report's notes. */
  constructor(message: string, change: StartOver['change']) {
    super(message)
    this.change = change
  }
}
