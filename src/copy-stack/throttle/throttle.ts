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

/** Tokens a second, in a bucket of `max(1, rate / 10)`; or so many tokens each interval, in a bucket of that many. */
export type Rate = number | Refill

/** Zero or unset means no limit. */
export interface ThrottleLimits {
  maxOpenFiles?: number
  opsPerSecond?: Rate
  iops?: Rate
  maxInFlight?: Partial<Record<Side, Partial<Record<MetadataOp, number>>>>
}

export interface ThrottleOptions extends ThrottleLimits {
  /** Default: real time. */
  clock?: Clock
}

/** Permits that are held until released. */
export interface Guard extends Disposable {
  /** Safe to call twice. */
  release(): void
}

/** Each new throttle is published here, so that a harness can ask it afterwards which guards are out. */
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

/** Limits open files, operations a second, I/O a second and metadata calls in flight. Waiters are served in order. */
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

  /** Sizes the open-file pool and, apart from it, the pending-metadata pool. */
  setMaxOpenFiles(limit: number): void {
    checkInteger('maxOpenFiles', limit, 0)
    this.#openFiles.limit = limit
    this.#pendingMeta.limit = limit
  }

  /** Leave to open `count` files (default 1), taken in one step so that two takers cannot each hold half. */
  async openFilePermit({ count = 1, signal }: WaitOptions & { count?: number } = {}): Promise<Guard> {
    checkInteger('count', count, 1)
    const { limit } = this.#openFiles
    if (limit > 0 && count > limit)
      throw new RangeError(`maxOpenFiles is ${limit}, but ${count} files must be open at once`)
    return this.#guard(this.#openFiles, count, count === 1 ? 'open file' : `${count} open files`, signal)
  }

  /** Its pool is apart from the open files', so that a holder of one kind can wait for the other. */
  pendingMetaPermit({ signal }: WaitOptions = {}): Promise<Guard> {
    return this.#guard(this.#pendingMeta, 1, 'pending metadata', signal)
  }

  async opsInFlightPermit(side: Side, op: MetadataOp, { signal }: WaitOptions = {}): Promise<Guard> {
    return this.#guard(this.#poolOf(side, op), 1, `${side} ${op}`, signal)
  }

  /** Raising or lifting a cap admits waiters at once; lowering it takes effect as guards return. */
  setMaxOpsInFlight(side: Side, op: MetadataOp, limit: number): void {
    checkInteger('a cap', limit, 0)
    this.#poolOf(side, op).limit = limit
  }

  /** 0 if there is no cap. */
  currentOpsInFlightLimit(side: Side, op: MetadataOp): number {
    return this.#poolOf(side, op).limit
  }

  async getOpsToken({ signal }: WaitOptions = {}): Promise<void> {
    return this.#ops.take(1, signal)
  }

  /** Waits for `max(1, ceil(fileSize / chunkSize))` tokens, over as many refills as that takes. A `chunkSize` of 0 is free. */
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

  /** Changes the tokens that each interval brings; 0 pauses. False if no rate is set. */
  setOpsRefill(tokens: number): boolean {
    checkAmount('tokens', tokens)
    return this.#ops.setRefillAmount(tokens)
  }

  /** As `setOpsRefill`, for I/O tokens. */
  setIopsRefill(tokens: number): boolean {
    checkAmount('tokens', tokens)
    return this.#iops.setRefillAmount(tokens)
  }

  /** Lets every op through, waiting ones too, and remembers the rate. */
  disableOpsThrottle(): void {
    this.#ops.setEnabled(false)
  }

  /** False if no rate is set. */
  enableOpsThrottle(): boolean {
    return this.#ops.setEnabled(true)
  }

  /** What each unreleased guard is for, oldest first. */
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
