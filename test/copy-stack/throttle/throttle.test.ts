import fc from 'fast-check'
import sinon from 'sinon'
import { expect, test } from 'vitest'
import { Throttle } from '../../../src/copy-stack/throttle/index.ts'

function throttled(limits) {
  const fake = sinon.useFakeTimers({
    now: 0,
    toFake: ['setTimeout', 'clearTimeout'],
    global: { Date, Promise, setTimeout, clearTimeout },
  })
  const throttle = new Throttle({
    ...limits,
    clock: { now: () => fake.now, setTimeout: fake.setTimeout, clearTimeout: fake.clearTimeout },
  })
  async function timeOf(promise) {
    const done = promise.then(() => fake.now)
    await fake.runAllAsync()
    return done
  }
  return { throttle, fake, timeOf }
}

const isWaiting = (promise) =>
  Promise.race([promise.then(() => false), new Promise((resolve) => setImmediate(resolve, true))])

test.each([1, 7, 100, 100_000])('a rate of %d a second holds within 5 percent', async (rate) => {
  const { throttle, timeOf } = throttled({ iops: rate })
  const seconds = (await timeOf(throttle.getFileIopsTokens(1, rate * 60))) / 1000
  expect(seconds).toBeGreaterThanOrEqual(57)
  expect(seconds).toBeLessThanOrEqual(60)
})

test('however tokens are asked for, no more pass than the bucket and its refills hold', async () => {
  const requests = fc.array(fc.tuple(fc.nat(400), fc.integer({ min: 1, max: 30 })), { minLength: 1, maxLength: 12 })
  const property = fc.asyncProperty(fc.integer({ min: 10, max: 300 }), requests, async (rate, asks) => {
    const { throttle, fake } = throttled({ iops: rate })
    let granted = 0
    const waits = []
    for (const [pause, tokens] of asks) {
      await fake.tickAsync(pause)
      waits.push(
        throttle.getFileIopsTokens(1, tokens).then(() => {
          granted += tokens
          expect(granted).toBeLessThanOrEqual(rate / 10 + (rate * fake.now) / 1000 + 1e-6)
        }),
      )
    }
    await Promise.all([fake.runAllAsync(), ...waits])
  })
  await fc.assert(property, { seed: 1, numRuns: 30 })
})

test('an idle bucket does not fill beyond its refill, and keeps no timer', async () => {
  const { throttle, fake, timeOf } = throttled({ iops: { tokens: 5, intervalMs: 1000 } })
  fake.tick(60_000)
  expect(await timeOf(throttle.getFileIopsTokens(10, 101))).toBe(62_000)
  expect(await timeOf(throttle.getFileIopsTokens(0, 1e9))).toBe(62_000)
  expect(fake.countTimers()).toBe(0)
})

test('a refill of 0 pauses, and the ops throttle can be switched off and on', async () => {
  const { throttle, fake } = throttled({ opsPerSecond: 1 })
  await throttle.getOpsToken()
  throttle.setOpsRefill(0)
  const paused = throttle.getOpsToken()
  await fake.tickAsync(10_000)
  expect(await isWaiting(paused)).toBe(true)
  throttle.disableOpsThrottle()
  expect(await isWaiting(paused)).toBe(false)
  expect([throttle.enableOpsThrottle(), new Throttle().enableOpsThrottle()]).toEqual([true, false])
})

test('waiters are served in order, and one that is aborted holds nothing', async () => {
  const throttle = new Throttle({ maxOpenFiles: 2 })
  const held = await throttle.openFilePermit()
  const stopper = new AbortController()
  const pair = throttle.openFilePermit({ count: 2, signal: stopper.signal })
  const single = throttle.openFilePermit()
  expect(await isWaiting(single)).toBe(true)
  stopper.abort(new Error('enough'))
  await expect(pair).rejects.toThrow('enough')
  for (const guard of [await single, held, held]) guard.release()
  expect(throttle.guardsOut()).toEqual([])
  await throttle.openFilePermit({ count: 2 })
  expect(await isWaiting(throttle.openFilePermit())).toBe(true)
})

test('the two pools are apart, and using gives a guard back', async () => {
  const throttle = new Throttle({ maxOpenFiles: 1 })
  {
    using _file = await throttle.openFilePermit()
    using _meta = await throttle.pendingMetaPermit()
    expect(throttle.guardsOut()).toEqual(['open file', 'pending metadata'])
  }
  expect(throttle.guardsOut()).toEqual([])
})

test('a cap is raised at once, lowered as guards return, and lifted for all', async () => {
  const throttle = new Throttle({ maxInFlight: { source: { stat: 1 } } })
  const permit = () => throttle.opsInFlightPermit('source', 'stat')
  const [first, second] = [permit(), permit()]
  expect([await isWaiting(second), await isWaiting(throttle.opsInFlightPermit('destination', 'stat'))]).toEqual([
    true,
    false,
  ])
  throttle.setMaxOpsInFlight('source', 'stat', 2)
  expect(await isWaiting(second)).toBe(false)
  throttle.setMaxOpsInFlight('source', 'stat', 1)
  const third = permit()
  ;(await first).release()
  expect([await isWaiting(third), throttle.currentOpsInFlightLimit('source', 'stat')]).toEqual([true, 1])
  throttle.setMaxOpsInFlight('source', 'stat', 0)
  expect(await isWaiting(third)).toBe(false)
})
