import { WaitQueue } from './wait-queue.ts'

/** A clock counts in milliseconds. A fake clock from sinon fits once its `now` is wrapped in a function. */
export interface Clock {
  now(): number
  setTimeout(callback: () => void, delayMs: number): unknown
  clearTimeout(timer: unknown): void
}

export interface Refill {
  tokens: number
  intervalMs: number
}

interface Debt {
  owed: number
  paid: number
}

/** Every interval the bucket is topped up to the refill amount. A timer runs only while someone waits. */
export class TokenBucket {
  readonly #clock: Clock
  readonly #queue = new WaitQueue<Debt>()
  #refill: Refill | undefined
  #enabled = true
  #tokens = 0
  #nextRefillAt = 0
  #timer: { handle: unknown } | undefined

  constructor(clock: Clock) {
    this.#clock = clock
  }

  /** Passing undefined removes the limit. A bucket starts full, and a change adds no tokens before the next refill. */
  configure(refill: Refill | undefined): void {
    const now = this.#clock.now()
    if (refill && !this.#refill) this.#nextRefillAt = now
    else if (refill) this.#nextRefillAt = Math.min(this.#nextRefillAt, now + refill.intervalMs)
    // Callers that waited through a pause do not get the refills that fell due during it.
    if (this.#refill?.tokens === 0) this.#nextRefillAt = Math.max(this.#nextRefillAt, now)
    this.#tokens = Math.min(this.#tokens, refill?.tokens ?? 0)
    this.#refill = refill
    this.#serve()
  }

  /** Changes the amount and keeps the interval. An amount of 0 pauses the bucket. Returns false if no rate is set. */
  setRefillAmount(tokens: number): boolean {
    if (this.#refill) this.configure({ ...this.#refill, tokens })
    return this.#refill !== undefined
  }

  /** Returns false if no rate is set. */
  setEnabled(enabled: boolean): boolean {
    if (!this.#refill) return false
    this.#enabled = enabled
    this.#serve()
    return true
  }

  take(count: number, signal?: AbortSignal): Promise<void> | undefined {
    signal?.throwIfAborted()
    if (!this.#refill || !this.#enabled || count === 0) return undefined
    if (this.#queue.first === undefined) {
      this.#refillAfterIdle(this.#refill)
      if (this.#tokens >= count) {
        this.#tokens -= count
        return undefined
      }
    }
    const debt = { owed: count, paid: 0 }
    const admitted = this.#queue.join(debt, signal, () => {
      this.#tokens = Math.min(this.#refill?.tokens ?? 0, this.#tokens + debt.paid)
      this.#serve()
    })
    this.#serve()
    return admitted
  }

  #refillAfterIdle({ tokens, intervalMs }: Refill): void {
    const now = this.#clock.now()
    if (now < this.#nextRefillAt) return
    this.#tokens = tokens
    // The next refill is a full interval away. Otherwise two full buckets could be spent almost at once.
    this.#nextRefillAt = now + intervalMs
  }

  #serve(): void {
    const refill = this.#enabled ? this.#refill : undefined
    for (let debt = this.#queue.first; debt; debt = this.#queue.first) {
      if (refill && !this.#pay(debt, refill)) break
      this.#queue.admitFirst()
    }
    if (this.#timer) this.#clock.clearTimeout(this.#timer.handle)
    this.#timer = undefined
    if (this.#queue.first === undefined || !refill?.tokens) return
    const wait = Math.min(Math.ceil(this.#nextRefillAt - this.#clock.now()), 2 ** 31 - 1)
    this.#timer = { handle: this.#clock.setTimeout(() => this.#serve(), Math.max(1, wait)) }
  }

  /** Pays from the bucket, and from each refill that fell due during the wait, so a late timer loses no tokens. */
  #pay(debt: Debt, { tokens, intervalMs }: Refill): boolean {
    for (;;) {
      const payment = Math.min(this.#tokens, debt.owed - debt.paid)
      debt.paid += payment
      this.#tokens -= payment
      // The margin absorbs rounding errors, as when ten payments of 1.1 must add up to 11.
      if (debt.owed - debt.paid < 1e-9) return true
      if (tokens === 0 || this.#clock.now() < this.#nextRefillAt) return false
      this.#tokens = tokens
      this.#nextRefillAt += intervalMs
    }
  }
}
