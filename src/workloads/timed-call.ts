import { realTimers } from '../os/real-timers.ts'
import { threw, timedOut } from '../run/endings.ts'
import type { Ending } from '../run/run.ts'

/** Makes one call of a workload's function under the run's timeout. Its timer does not keep the process alive. */
export class TimedCall {
  /** Holds the function's ending once it has settled. The run may continue for a while after that. */
  settled: Ending | undefined
  readonly #timeoutMs: number
  readonly #endRun: (ending: Ending) => void
  #began = realTimers.now()
  #tookMs: number | undefined
  #timer: NodeJS.Timeout | undefined

  /** `endRun` is called at the timeout, and must do nothing once the run has ended. */
  constructor(timeoutMs: number, endRun: (ending: Ending) => void) {
    this.#timeoutMs = timeoutMs
    this.#endRun = endRun
  }

  /** Measures the time until the function ended, or until now if it is still running. */
  get elapsedMs(): number {
    return this.#tookMs ?? realTimers.now() - this.#began
  }

  /** `onSettled` is called only if the function ends in time. */
  start(call: () => Promise<Ending>, onSettled: (ending: Ending) => void): void {
    const late = timedOut(this.#timeoutMs)
    this.#began = realTimers.now()
    this.#timer = realTimers.setTimeout(() => this.#endRun(this.settled ?? late), this.#timeoutMs).unref()
    call()
      .catch(threw)
      .then((ending) => {
        this.settled = ending
        this.#tookMs = this.elapsedMs
        // No timer can fire while the function blocks.
        if (this.#tookMs > this.#timeoutMs) this.#endRun(late)
        else onSettled(ending)
      })
  }

  stopTimer(): void {
    realTimers.clearTimeout(this.#timer)
  }
}
