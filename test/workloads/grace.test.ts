import { expect, onTestFinished, test, vi } from 'vitest'
import { GRACE_MS, Grace } from '../../src/workloads/grace.ts'

test.each([
  ['ends at once', GRACE_MS * 10, 1],
  ['goes on', GRACE_MS / 2, 0],
])('with nothing left but timers, the grace %s if the first is due in %i ms', (_, dueInMs, ends) => {
  const timers = [dueInMs, GRACE_MS * 20].map((ms) => setTimeout(() => {}, ms))
  const known = [timers[1]]
  const onOver = vi.fn()
  const grace = new Grace({ isBusy: () => false, timers: () => known, onOver })
  onTestFinished(() => void [grace.stop(), timers.map(clearTimeout)])
  expect(timers[1].hasRef()).toBe(false)
  known.push(timers[0].unref())
  expect(grace.isLoopEmpty()).toBe(false)
  expect([onOver.mock.calls.length, timers[1].hasRef()]).toEqual([ends, ends === 0])
})
