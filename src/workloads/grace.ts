import { realTimers } from '../os/real-timers.ts'

/** A timer or socket may keep a run going for this long after its function has settled. */
export const GRACE_MS = 300
const POLL_MS = 5

type Timer = NodeJS.Timeout

export interface GraceOptions {
  /** While file calls are in flight, the grace period restarts instead of ending. */
  isBusy(): boolean
  /** Returns every timer of this process. It is absent if Node does not expose the timers. */
  timers?(): Timer[]
  onOver(): void
}

const dueAt = (timer: Timer): number => Reflect.get(timer, '_idleStart') + Reflect.get(timer, '_idleTimeout')

/**
 * The grace period is the wait after a function has settled. It does not keep the process alive, since a run usually
 * ends with an empty event loop. It also unrefs timers that cannot fire in time, so that no run waits only for them.
 */
export class Grace {
  readonly #options: GraceOptions
  readonly #end: Timer
  readonly #poll: Timer | undefined
  readonly #setAside = new Set<Timer>()

  constructor(options: GraceOptions) {
    this.#options = options
    this.#end = realTimers.setTimeout(() => this.#onDue(), GRACE_MS).unref()
    this.#poll = options.timers && realTimers.setInterval(() => this.#setLateTimersAside(), POLL_MS).unref()
    this.#setLateTimersAside()
  }

  /**
   * Call this when the event loop has run empty. It returns false if that happened only because late timers were
   * unrefed. The grace period then ends or continues by itself.
   */
  isLoopEmpty(): boolean {
    const others = this.#others()
    if (!others.some((timer) => this.#setAside.has(timer))) return true
    if (this.#areAllLate(others)) this.#options.onOver()
    else this.#bringBack()
    return false
  }

  stop(): void {
    realTimers.clearTimeout(this.#end)
    realTimers.clearTimeout(this.#poll)
  }

  #onDue(): void {
    this.#bringBack()
    if (this.#options.isBusy()) this.#end.refresh()
    else this.#options.onOver()
  }

  #others(): Timer[] {
    return (this.#options.timers?.() ?? []).filter((timer) => timer !== this.#end && timer !== this.#poll)
  }

  /** A delayed file call has a timer too. The run waits for that timer, however late it is. */
  #areAllLate(timers: readonly Timer[]): boolean {
    return !this.#options.isBusy() && timers.every((timer) => dueAt(timer) > dueAt(this.#end))
  }

  #setLateTimersAside(): void {
    const others = this.#others()
    // The workload's own `beforeExit` listeners must not see a loop that is empty only because timers were unrefed.
    if (process.listenerCount('beforeExit') > 1 || !this.#areAllLate(others)) return
    for (const timer of others) if (timer.hasRef()) this.#setAside.add(timer.unref())
  }

  #bringBack(): void {
    for (const timer of this.#setAside) timer.ref()
    this.#setAside.clear()
  }
}
