import { expect, test } from 'vitest'
import { continued } from '../../../../src/backends/node/interposer/call-site.ts'

const frames = (...lines) => lines.map((line) => ({ file: 'a.js', location: `a.js:${line}:1`, start: `${line}:1` }))

test('a long stack loses repeated frames before it loses a caller', () => {
  const helpers = Array(10).fill([2, 3]).flat()
  expect(continued(frames(1), frames(...helpers, 4, 5, 6, 7, 8))).toEqual(frames(1, 2, 3, 4, 5, 6, 7, 8))
})

test('a compiled async function goes on with its caller, and not with the steps that it has finished', () => {
  const [helper, finished, caller] = frames(1, 2, 3)
  const [before, after] = frames(10, 11).map((frame) => ({ ...frame, start: '9:1' }))
  expect(continued([after, helper], [finished, helper, before, caller, helper])).toEqual([after, helper, caller])
  expect(continued([after, caller], [before, caller])).toEqual([after, caller])
})
