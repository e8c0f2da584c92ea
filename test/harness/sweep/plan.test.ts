import { expect, test } from 'vitest'
import { NamePatterns } from '../../../src/checks/name-patterns.ts'
import { CallIndex } from '../../../src/harness/call-index.ts'
import { planCalls } from '../../../src/harness/sweep/plan.ts'

/** One call on a file of its own for each stack. */
function taken(stacks, settings = {}) {
  const trace = stacks.map((lines, seq) => ({
    seq,
    op: 'mkdir',
    path: `folder${seq}`,
    location: lines[0],
    context: { stack: lines.map((location) => ({ location })) },
  }))
  const { planned } = planCalls(trace, new CallIndex(trace, new NamePatterns()), { seed: 1, ...settings })
  return planned.map(({ call }) => call.seq)
}

const loop = (calls, lines = ['save:1', 'main:1']) => Array(calls).fill(lines)

test('the longer the run, the fewer calls of a loop are taken, unless all are asked for', () => {
  expect([100, 1000, 10_000].map((calls) => taken(loop(calls)).length)).toEqual([48, 18, 3])
  expect(taken(loop(1000), { all: true })).toHaveLength(1000)
})

test('the fewest are the first, the last and one between', () => {
  expect(taken(loop(10_000)).map((seq) => (seq === 0 ? 'first' : seq === 9999 ? 'last' : 'between'))).toEqual([
    'first',
    'between',
    'last',
  ])
})

test('calls without a location may come from many places, so no fewer are taken', () => {
  expect(taken(loop(10_000, []))).toHaveLength(48)
})

test.each([[['main:2']], [['save:1', 'main:2']]])('a line that runs once is taken, as in %j', (lines) => {
  expect(taken(loop(10_000).with(4321, lines))).toContain(4321)
})
