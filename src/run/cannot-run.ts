import { fullDiskCause } from '../sandbox/full-disk.ts'
import { NoScratchSpace } from '../sandbox/scratch.ts'
import type { Backend } from './backend.ts'

/** The run could not be made as asked. The message says why, and what to do. */
export class CannotRun extends Error {
  /**
   * `backend`: another backend could do it. `workload`: none could, as when a module fails to load.
   * `machine`: the scenario is not at fault.
   */
  readonly dueTo: 'backend' | 'workload' | 'machine'
  /** The index of the rule at fault, if one is. */
  readonly rule: number | undefined
  /** The backends that could do it. */
  readonly otherBackends: readonly Backend[]
  /** The message without this run's particulars, so that a sweep says it once for all its runs. */
  readonly generalMessage: string
  /** The code for the report, where the backend could make none of a sweep's faults. */
  readonly incomplete: 'unsupported' | undefined

  constructor(
    dueTo: CannotRun['dueTo'],
    message: string,
    options: {
      rule?: number
      otherBackends?: readonly Backend[]
      generalMessage?: string
      incomplete?: 'unsupported'
    } = {},
  ) {
    super(message)
    this.dueTo = dueTo
    this.rule = options.rule
    this.incomplete = options.incomplete
    this.otherBackends = options.otherBackends ?? ['ptrace']
    this.generalMessage = options.generalMessage ?? message
  }

  /** iofault itself writes only in its temporary folder. Any other error is put down to the workload. */
  static from(error: unknown): CannotRun {
    if (error instanceof CannotRun) return error
    const cause = fullDiskCause(error)
    if (cause) return CannotRun.from(new NoScratchSpace(cause))
    return new CannotRun(error instanceof NoScratchSpace ? 'machine' : 'workload', (error as Error).message)
  }
}

/** What a run rejects with once its engine has been closed. */
export const stoppedError = (): CannotRun => new CannotRun('workload', 'the run was stopped')
