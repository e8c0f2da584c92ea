import { fullDiskCause } from '../sandbox/full-disk.ts'
import { NoScratchSpace } from '../sandbox/scratch.ts'
import type { Backend } from './backend.ts'

/** The run could not be made as asked. The message says why, and what to do. */
export class CannotRun extends Error {
  /**
   * With `backend`, another backend could do the run. With `workload`, no backend could, as when a module fails to
   * load. With `machine`, the scenario is not to blame.
   */
  readonly dueTo: 'backend' | 'workload' | 'machine'
  /** If one rule is to blame, this is its index. */
  readonly rule: number | undefined
  /** These backends could do the run. */
  readonly otherBackends: readonly Backend[]
  /** The general message omits this run's details, so that a sweep can print it once for all its runs. */
  readonly generalMessage: string
  /** The report gets this code if the backend could inject none of a sweep's faults. */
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

  /**
   * iofault itself writes only in its temporary folder, so a full disk is blamed on the machine. Any other error is
   * blamed on the workload.
   */
  static from(error: unknown): CannotRun {
    if (error instanceof CannotRun) return error
    const cause = fullDiskCause(error)
    if (cause) return CannotRun.from(new NoScratchSpace(cause))
    return new CannotRun(error instanceof NoScratchSpace ? 'machine' : 'workload', (error as Error).message)
  }
}

/** A run rejects with this error once its engine has been closed. */
export const stoppedError = (): CannotRun => new CannotRun('workload', 'the run was stopped')
