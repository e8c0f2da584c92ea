/** The run could not be made as asked. The message says why, and what to do. */
export class CannotRun extends Error {
  /** `backend`: another backend could do it. `workload`: none could, as when a module fails to load. */
  readonly dueTo: 'backend' | 'workload'
  /** The index of the rule at fault, if one is. */
  readonly rule: number | undefined
  /** The backends that could do it. */
  readonly otherBackends: string
  /** The message without this run's particulars, so that a sweep says it once for all its runs. */
  readonly generalMessage: string

  constructor(
    dueTo: CannotRun['dueTo'],
    message: string,
    options: { rule?: number; otherBackends?: string; generalMessage?: string } = {},
  ) {
    super(message)
    this.dueTo = dueTo
    this.rule = options.rule
    this.otherBackends = options.otherBackends ?? 'ptrace'
    this.generalMessage = options.generalMessage ?? message
  }

  /** Any other error is put down to the workload. */
  static from(error: unknown): CannotRun {
    return error instanceof CannotRun ? error : new CannotRun('workload', (error as Error).message)
  }
}

/** What a run rejects with once its engine has been closed. */
export const stoppedError = (): CannotRun => new CannotRun('workload', 'the run was stopped')
