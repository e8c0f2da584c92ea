import type { Clock } from '../../copy-stack/throttle/token-bucket.ts'

export interface VirtualClock extends Clock {
  /** Jumps to the next timer and runs it. Returns false if there is none. */
  advance(): boolean
}

/** A run that never waits uses this clock, which avoids loading sinon. */
export const frozenClock: VirtualClock = {
  now: () => 0,
  setTimeout() {
    throw new Error('a run without rates or delays asked for a timer')
  },
  clearTimeout: () => undefined,
  advance: () => false,
}

/** Creates a clock that moves only on `advance`. It is installed on a private object, and so fakes nothing global. */
export async function createVirtualClock(): Promise<VirtualClock> {
  const { default: sinon } = await import('sinon')
  const config = { now: 0, toFake: ['setTimeout', 'clearTimeout'], global: { Date, setTimeout, clearTimeout } }
  const fake = sinon.useFakeTimers(config as Parameters<typeof sinon.useFakeTimers>[0])
  return {
    now: () => fake.now,
    setTimeout: (callback, delayMs) => fake.setTimeout(callback, delayMs),
    clearTimeout: (timer) => fake.clearTimeout(timer as never),
    advance() {
      if (fake.countTimers() === 0) return false
      fake.next()
      return true
    },
  }
}
