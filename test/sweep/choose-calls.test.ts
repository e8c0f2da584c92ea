import { expect, test } from 'vitest'
import { NamePatterns } from '../../src/noise/name-patterns.ts'
import { CallIndex } from '../../src/sweep/call-index.ts'
import { chooseCalls } from '../../src/sweep/choose-calls.ts'

/** Makes one call for each stack, each on a different path. Returns the indexes of the calls that are chosen. */
function taken(stacks, settings = {}) {
  const trace = stacks.map((lines, seq) => ({
    seq,
    op: 'mkdir',
    path: `folder${seq}`,
    location: lines[0],
    context: { stack: lines.map((location) => ({ location })) },
  }))
  const { chosen } = chooseCalls(trace, new CallIndex(trace, new NamePatterns()), { seed: 1, ...settings })
  return chosen.map(({ call }) => call.seq)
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

test('calls without a location may come from many places, so more are taken', () => {
  expect([100, 10_000].map((calls) => taken(loop(calls, [])).length)).toEqual([48, 12])
})

test.each([
  ['on a file of another shape', { path: 'folder5000.index' }],
  ['from another site', { context: { site: 'program 64' } }],
])('without locations, the one call %s is taken', (_, other) => {
  const trace = Array.from({ length: 10_000 }, (_, seq) => ({
    ...{ seq, op: 'mkdir', path: `folder${seq}`, context: { site: 'program 32' } },
    ...(seq === 4321 && other),
  }))
  const { chosen } = chooseCalls(trace, new CallIndex(trace, new NamePatterns()), { seed: 1 })
  expect(chosen.map(({ call }) => call.seq)).toContain(4321)
  expect(chosen).toHaveLength(13)
})

test.each([[['main:2']], [['save:1', 'main:2']]])('a line that runs once is taken, as in %j', (lines) => {
  expect(taken(loop(10_000).with(4321, lines))).toContain(4321)
})
