export interface WaitOptions {
  /** Aborting this signal rejects the wait with the signal's reason. An aborted waiter holds no permits or tokens. */
  signal?: AbortSignal
}

interface Waiter<Need> {
  need: Need
  admit: () => void
  gone?: boolean
}

/** Admits waiters in the order in which they joined. */
export class WaitQueue<Need> {
  #waiters: Waiter<Need>[] = []
  #next = 0

  /** Returns what the waiter at the front of the queue needs. */
  get first(): Need | undefined {
    while (this.#waiters[this.#next]?.gone) this.#next++
    return this.#waiters[this.#next]?.need
  }

  /** Resolves once the waiter is admitted. `onAbort` runs after an aborted waiter leaves, since others may now fit. */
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

  /** Admits the waiter whose need `first` returned. */
  admitFirst(): void {
    this.#waiters[this.#next++]?.admit()
    if (this.#next * 2 < this.#waiters.length) return
    this.#waiters = this.#waiters.slice(this.#next)
    this.#next = 0
  }
}
