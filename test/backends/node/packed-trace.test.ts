import { deserialize, serialize } from 'node:v8'
import fc from 'fast-check'
import { expect, test } from 'vitest'
import { packTrace, unpackTrace } from '../../../src/backends/node/worker/packed-trace.ts'

const stackAt = (line) => [{ name: '', file: '/a.js', location: `/a.js:${line}:1` }]

function numbered(calls) {
  const counts = {}
  let seq = 0
  return calls.map(({ gap = 0, ...call }) => {
    const key = `${call.op} ${call.path}`
    counts[key] = (counts[key] ?? 0) + 1
    seq += 1 + gap
    return { seq, ...call, nth: counts[key] }
  })
}

test('a trace comes back as it was', () => {
  const usual = fc.record({ op: fc.constantFrom('read', 'write'), path: fc.constantFrom('a', 'b') })
  const more = fc.constantFrom(
    ...[{}, {}, { moved: 1 }, { moved: 2 }, { error: 'EIO' }, { location: undefined }, { gap: 5 }],
    ...[1, 1, 2].map((line) => ({ context: { stack: stackAt(line) } })),
  )
  const calls = fc.array(fc.tuple(usual, more), { maxLength: 60, size: 'max' })
  const property = fc.property(calls, (parts) => {
    const trace = numbered(parts.map(([call, rest]) => ({ ...call, ...rest })))
    expect(unpackTrace(deserialize(serialize(packTrace(trace))))).toStrictEqual(trace)
  })
  fc.assert(property, { seed: 1 })
})

test('a loop is sent as the calls of its first round', () => {
  const round = () => ['read', 'write'].map((op) => ({ op, path: op, bytes: 8, context: { stack: stackAt(1) } }))
  const trace = numbered(Array.from({ length: 500 }, round).flat())
  expect(packTrace(trace).filter((call) => typeof call !== 'number')).toEqual(trace.slice(0, 2))
})

test.each([{ fault: 'error' }, { stale: true }])(
  'calls with %o are still the objects that other lists hold',
  (mark) => {
    const listed = numbered([1, 2, 3].map(() => ({ op: 'write', path: 'a', ...mark })))
    const received = deserialize(serialize({ listed, trace: packTrace(listed) }))
    expect(unpackTrace(received.trace).map((call) => received.listed.indexOf(call))).toEqual([0, 1, 2])
  },
)
