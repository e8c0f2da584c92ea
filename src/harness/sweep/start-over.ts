import type { Backend } from '../../run/backend.ts'

/** Thrown by a sweep that has learned that it must be made in another way. */
export class StartOver extends Error {
  readonly change: { backend?: Backend; faultsStdout?: true }

  /** The message is for the report's notes. */
  constructor(message: string, change: StartOver['change']) {
    super(message)
    this.change = change
  }
}
