import { realTimers } from '../os/real-timers.ts'

/** How long a timer or socket may keep a run going after its function has settled. */
export const GRACE_MS = 300
const LOOK_EVERY_MS = 5

type Timer = NodeJS.Timeout

export interface GraceOptions {
  /** While file calls are in flight, the grace starts again. */
  isBusy(): boolean
  /** Every timer of this process, where Node tells them. */
  timers?(): Timer[]
  onOver(): void
}

const dueAt = (timer: Timer): number => Reflect.get(timer, '_idleStart') + Reflect.get(timer, '_idleTimeout')

/**
 * The wait after a function has settled. It keeps nothing alive, since an event loop that runs empty is the usual end.
 * Timers that cannot fire in time are kept from holding the loop too, so that no run waits for them alone.
 */
export class Grace {
  readonly #options: GraceOptions
  readonly #end: Timer
  readonly #look: Timer | undefined
  readonly #setAside = new Set<Timer>()

  constructor(options: GraceOptions) {
    this.#options = options
    this.#end = realTimers.setTimeout(() => this.#onDue(), GRACE_MS).unref()
    this.#look = options.timers && realTimers.setInterval(() => this.#setLateTimersAside(), LOOK_EVERY_MS).unref()
    this.#setLateTimersAside()
  }

  /** For an event loop that has run empty: whether it would have. If not, the grace ends or goes on by itself. */
  isLoopEmpty(): boolean {
    const others = this.#others()
    if (!others.some((timer) => this.#setAside.has(timer))) return true
    if (this.#areAllLate(others)) this.#options.onOver()
    else this.#bringBack()
    return false
  }

  stop(): void {
    realTimers.clearTimeout(this.#end)
    realTimers.clearTimeout(this.#look)
  }

  #onDue(): void {
    this.#bringBack()
    if (this.#options.isBusy()) this.#end.refresh()
    else this.#options.onOver()
  }

  #others(): Timer[] {
    return (this.#options.timers?.() ?? []).filter((timer) => timer !== this.#end && timer !== this.#look)
  }

  /** A call that is delayed has a timer too, and is waited for however long that takes. */
  #areAllLate(timers: readonly Timer[]): boolean {
    return !this.#options.isBusy() && timers.every((timer) => dueAt(timer) > dueAt(this.#end))
  }

  #setLateTimersAside(): void {
    const others = this.#others()
    // The workload's own listeners must not be told of an empty loop.
    if (process.listenerCount('beforeExit') > 1 || !this.#areAllLate(others)) return
    for (const timer of others) if (timer.hasRef()) this.#setAside.add(timer.unref())
  }

  #bringBack(): void {
    for (const timer of this.#setAside) timer.ref()
    this.#setAside.clear()
  }
}
