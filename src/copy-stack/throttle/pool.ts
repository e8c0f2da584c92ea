import { WaitQueue } from './wait-queue.ts'

/** A pool is a counting semaphore whose limit can change. A limit of 0 means no limit. */
export class Pool {
  #limit = 0
  #held = 0
  readonly #queue = new WaitQueue<number>()

  get limit(): number {
    return this.#limit
  }

  set limit(limit: number) {
    this.#limit = limit
    this.#admit()
  }

  /** Returns undefined instead of a promise if the permits were free. */
  take(count: number, signal?: AbortSignal): Promise<void> | undefined {
    signal?.throwIfAborted()
    if (this.#queue.first !== undefined || !this.#fits(count))
      return this.#queue.join(count, signal, () => this.#admit())
    this.#held += count
    return undefined
  }

  give(count: number): void {
    this.#held -= count
    this.#admit()
  }

  #admit(): void {
    for (let count = this.#queue.first; count !== undefined && this.#fits(count); count = this.#queue.first) {
      this.#held += count
      this.#queue.admitFirst()
    }
  }

  #fits(count: number): boolean {
    // If a lowered limit is smaller than a waiter's count, that waiter runs alone. It would otherwise block the queue.
    return this.#limit === 0 || this.#held === 0 || this.#held + count <= this.#limit
  }
}
