import type { Clock } from '../../copy-stack/throttle/token-bucket.ts'
import type { Scheduler } from '../../faults/async-fs.ts'
import { nextTurn, realTimers } from '../../os/real-timers.ts'
import { neverSettled, timedOut } from '../../run/endings.ts'
import type { Ending } from '../../run/run.ts'
import type { VirtualClock } from './virtual-time.ts'

/** Completes a copy's calls and timers in a fixed order, and drops them all once the run has ended. */
export class CopyDriver {
  readonly clock: Clock
  readonly #virtual: VirtualClock | undefined
  readonly #timers = new Set<NodeJS.Timeout>()
  readonly #ready: (() => void)[] = []
  #wake: (() => void) | undefined
  #ending: Ending | undefined

  /** Without a virtual clock, waits are real. */
  constructor(virtual: VirtualClock | undefined) {
    this.#virtual = virtual
    this.clock = virtual ?? {
      now: realTimers.now,
      setTimeout: (callback, delayMs) => this.#realTimer(callback, delayMs),
      clearTimeout: (timer) => this.#cancel(timer as NodeJS.Timeout),
    }
  }

  readonly schedule: Scheduler = (complete, delayMs) => {
    // Node's timers count whole milliseconds, and can fire up to one early.
    if (delayMs > 0) this.clock.setTimeout(complete, this.#virtual ? delayMs : delayMs + 1)
    else this.#ready.push(complete)
  }

  /** Ends the run. Only the first ending counts. */
  end(ending: Ending): void {
    this.#ending ??= ending
    this.#wake?.()
  }

  async drive(timeoutMs: number): Promise<Ending> {
    const deadline = realTimers.setTimeout(() => this.end(timedOut(timeoutMs)), timeoutMs)
    while (!this.#ending) {
      // A turn of the event loop lets every promise settle, and lets the deadline and Ctrl-C be noticed.
      await nextTurn()
      if (!this.#ending) await this.#step()
    }
    for (const timer of [deadline, ...this.#timers]) this.#cancel(timer)
    return this.#ending
  }

  #step(): Promise<void> | undefined {
    if (this.#ready.length > 0) for (const complete of this.#ready.splice(0)) complete()
    else if (this.#timers.size > 0) return this.#sleep()
    else if (!this.#virtual?.advance()) this.end(neverSettled())
    return undefined
  }

  #sleep(): Promise<void> {
    return new Promise((resolve) => {
      this.#wake = resolve
    })
  }

  #realTimer(callback: () => void, delayMs: number): NodeJS.Timeout {
    const timer = realTimers.setTimeout(() => {
      this.#timers.delete(timer)
      this.#ready.push(callback)
      this.#wake?.()
    }, delayMs)
    this.#timers.add(timer)
    return timer
  }

  #cancel(timer: NodeJS.Timeout): void {
    realTimers.clearTimeout(timer)
    this.#timers.delete(timer)
  }
}
