import { channel } from 'node:diagnostics_channel'
import { checkInteger } from '../io/errors.ts'
import { Pool } from './pool.ts'
import { type Clock, type Refill, TokenBucket } from './token-bucket.ts'
import type { WaitOptions } from './wait-queue.ts'

const SIDES = ['source', 'destination'] as const
export const METADATA_OPS = [
  'stat',
  'readlink',
  'mkdir',
  'rmdir',
  'unlink',
  'link',
  'symlink',
  'chmod',
  'create',
] as const
export type Side = (typeof SIDES)[number]
export type MetadataOp = (typeof METADATA_OPS)[number]

/**
 * A number means tokens per second, with a bucket of `max(1, rate / 10)` tokens. An object means `tokens` per
 * `intervalMs`, with a bucket of `tokens`.
 */
export type Rate = number | Refill

/** Zero or unset means no limit. */
export interface ThrottleLimits {
  maxOpenFiles?: number
  opsPerSecond?: Rate
  iops?: Rate
  maxInFlight?: Partial<Record<Side, Partial<Record<MetadataOp, number>>>>
}

export interface ThrottleOptions extends ThrottleLimits {
  /** The default is real time. */
  clock?: Clock
}

/** A guard holds permits until it is released. */
export interface Guard extends Disposable {
  /** Calling this a second time does nothing. */
  release(): void
}

/** Each new throttle is published here, so that a harness can later ask it which guards were not released. */
export const throttleChannel = channel('iofault:throttle')

const systemClock: Clock = {
  now: () => performance.now(),
  setTimeout: (callback, delayMs) => setTimeout(callback, delayMs),
  clearTimeout: (timer) => clearTimeout(timer as NodeJS.Timeout),
}

function checkAmount(name: string, value: number): void {
  if (!Number.isFinite(value) || value < 0) throw new RangeError(`${name} must be a number of at least 0, not ${value}`)
}

function toRefill(rate: Rate): Refill | undefined {
  if (typeof rate === 'number') {
    checkAmount('a rate', rate)
    return rate === 0 ? undefined : { tokens: Math.max(1, rate / 10), intervalMs: Math.max(100, 1000 / rate) }
  }
  checkAmount('tokens', rate.tokens)
  if (!(rate.intervalMs > 0)) throw new RangeError(`intervalMs must be above 0, not ${rate.intervalMs}`)
  return rate.tokens === 0 ? undefined : { ...rate }
}

/** Limits open files, ops per second, I/O per second and metadata calls in flight. Waiters are served in order. */
export class Throttle {
  readonly #openFiles = new Pool()
  readonly #pendingMeta = new Pool()
  readonly #inFlight = new Map(
    SIDES.flatMap((side) => METADATA_OPS.map((op) => [`${side} ${op}`, new Pool()] as const)),
  )
  readonly #ops: TokenBucket
  readonly #iops: TokenBucket
  readonly #guards = new Map<Guard, string>()

  constructor({
    clock = systemClock,
    maxOpenFiles = 0,
    opsPerSecond = 0,
    iops = 0,
    maxInFlight = {},
  }: ThrottleOptions = {}) {
    this.#ops = new TokenBucket(clock)
    this.#iops = new TokenBucket(clock)
    this.setMaxOpenFiles(maxOpenFiles)
    this.setOpsRate(opsPerSecond)
    this.setIopsRate(iops)
    for (const [side, caps] of Object.entries(maxInFlight)) {
      for (const [op, cap] of Object.entries(caps ?? {}))
        this.setMaxOpsInFlight(side as Side, op as MetadataOp, cap ?? 0)
    }
    throttleChannel.publish(this)
  }

  /** Sets the limit of two separate pools: one for open files, and one for pending metadata calls. */
  setMaxOpenFiles(limit: number): void {
    checkInteger('maxOpenFiles', limit, 0)
    this.#openFiles.limit = limit
    this.#pendingMeta.limit = limit
  }

  /**
   * Waits for a permit to open `count` files (default 1). It takes them all at once, so that two callers cannot
   * deadlock with half each.
   */
  async openFilePermit({ count = 1, signal }: WaitOptions & { count?: number } = {}): Promise<Guard> {
    checkInteger('count', count, 1)
    const { limit } = this.#openFiles
    if (limit > 0 && count > limit)
      throw new RangeError(`maxOpenFiles is ${limit}, but ${count} files must be open at once`)
    return this.#guard(this.#openFiles, count, count === 1 ? 'open file' : `${count} open files`, signal)
  }

  /** Uses a pool separate from the open files, so that the holder of one kind of permit can wait for the other. */
  pendingMetaPermit({ signal }: WaitOptions = {}): Promise<Guard> {
    return this.#guard(this.#pendingMeta, 1, 'pending metadata', signal)
  }

  async opsInFlightPermit(side: Side, op: MetadataOp, { signal }: WaitOptions = {}): Promise<Guard> {
    return this.#guard(this.#poolOf(side, op), 1, `${side} ${op}`, signal)
  }

  /** Raising or removing a cap admits waiters at once. Lowering it takes effect as guards are released. */
  setMaxOpsInFlight(side: Side, op: MetadataOp, limit: number): void {
    checkInteger('a cap', limit, 0)
    this.#poolOf(side, op).limit = limit
  }

  /** Returns 0 if there is no cap. */
  currentOpsInFlightLimit(side: Side, op: MetadataOp): number {
    return this.#poolOf(side, op).limit
  }

  async getOpsToken({ signal }: WaitOptions = {}): Promise<void> {
    return this.#ops.take(1, signal)
  }

  /**
   * Waits for `max(1, ceil(fileSize / chunkSize))` tokens, over as many refills as that takes. With a `chunkSize` of 0
   * it takes no tokens.
   */
  async getFileIopsTokens(chunkSize: number, fileSize: number, { signal }: WaitOptions = {}): Promise<void> {
    checkInteger('chunkSize', chunkSize, 0)
    checkInteger('fileSize', fileSize, 0)
    return this.#iops.take(chunkSize === 0 ? 0 : Math.max(1, Math.ceil(fileSize / chunkSize)), signal)
  }

  setOpsRate(rate: Rate): void {
    this.#ops.configure(toRefill(rate))
  }

  setIopsRate(rate: Rate): void {
    this.#iops.configure(toRefill(rate))
  }

  /** Sets the number of tokens in each refill, where 0 pauses all ops. Returns false if no rate is set. */
  setOpsRefill(tokens: number): boolean {
    checkAmount('tokens', tokens)
    return this.#ops.setRefillAmount(tokens)
  }

  /** Works like `setOpsRefill`, for I/O tokens. */
  setIopsRefill(tokens: number): boolean {
    checkAmount('tokens', tokens)
    return this.#iops.setRefillAmount(tokens)
  }

  /** Lets every op through, including those that are waiting. The rate is kept for `enableOpsThrottle`. */
  disableOpsThrottle(): void {
    this.#ops.setEnabled(false)
  }

  /** Returns false if no rate is set. */
  enableOpsThrottle(): boolean {
    return this.#ops.setEnabled(true)
  }

  /** Returns the purpose of each unreleased guard, oldest first. */
  guardsOut(): string[] {
    return [...this.#guards.values()]
  }

  #poolOf(side: Side, op: MetadataOp): Pool {
    const pool = this.#inFlight.get(`${side} ${op}`)
    if (pool) return pool
    throw new RangeError(
      `"${side} ${op}" has no cap: the sides are ${SIDES.join(', ')}, and the ops ${METADATA_OPS.join(', ')}`,
    )
  }

  async #guard(pool: Pool, count: number, purpose: string, signal: AbortSignal | undefined): Promise<Guard> {
    const wait = pool.take(count, signal)
    if (wait) await wait
    const release = (): void => {
      if (this.#guards.delete(guard)) pool.give(count)
    }
    const guard: Guard = { release, [Symbol.dispose]: release }
    this.#guards.set(guard, purpose)
    return guard
  }
}
