export interface WaitOptions {
  /** Rejects the wait with the signal's reason. An aborted waiter holds nothing. */
  signal?: AbortSignal
}

interface Waiter<Need> {
  need: Need
  admit: () => void
  gone?: boolean
}

/** Waiters, first come, first served. */
export class WaitQueue<Need> {
  #waiters: Waiter<Need>[] = []
  #next = 0

  /** What the longest waiter needs. */
  get first(): Need | undefined {
    while (this.#waiters[this.#next]?.gone) this.#next++
    return this.#waiters[this.#next]?.need
  }

  /** Resolves once admitted. `onAbort` runs after the waiter has left, since those behind it may now fit. */
  join(need: Need, signal: AbortSignal | undefined, onAbort: () => void): Promise<void> {
    return new Promise((resolve, reject) => {
      const abort = (): void => {
        waiter.gone = true
        reject(signal?.reason)
        onAbort()
      }
      const waiter: Waiter<Need> = {
        need,
        admit() {
          signal?.removeEventListener('abort', abort)
          resolve()
        },
      }
      signal?.addEventListener('abort', abort, { once: true })
      this.#waiters.push(waiter)
    })
  }

  /** Admits the waiter that `first` showed. */
  admitFirst(): void {
    this.#waiters[this.#next++]?.admit()
    if (this.#next * 2 < this.#waiters.length) return
    this.#waiters = this.#waiters.slice(this.#next)
    this.#next = 0
  }
}
