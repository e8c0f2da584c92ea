import { expect, test } from 'vitest'
import { globMatcher } from '../../src/faults/glob.ts'
import { Injector } from '../../src/faults/injector.ts'
import { ruleSchema, toRule } from '../../src/scenario/schema/rule-schema.ts'

/** Shows the effect on each of a series of 100-byte writes: an errno, a length, a delay, or `.` for none. */
function transcript(rules, paths = 'aaaaaa', seed = 1) {
  const injector = new Injector(
    rules.map((rule) => toRule(ruleSchema.parse({ op: 'write', ...rule }))),
    seed,
  )
  const decisions = [...paths].map((path) => injector.decide({ op: 'write', paths: [path], bytes: 100 }))
  return `${decisions.map(({ error, maxBytes, delay }) => error ?? maxBytes ?? (delay ? `${delay}ms` : '.')).join(' ')} | ${injector.fired}`
}

test.each([
  [[{ error: 'EIO' }], 'EIO EIO EIO EIO EIO EIO | 6'],
  [[{ nth: 3, error: 'EIO' }], '. . EIO . . . | 1'],
  [[{ nth: [1, 3], error: 'EIO' }], 'EIO . EIO . . . | 2'],
  [[{ nth: '2..4', error: 'EIO' }], '. EIO EIO EIO . . | 3'],
  [[{ nth: '5+', error: 'EIO' }], '. . . . EIO EIO | 2'],
  [[{ every: 2, error: 'EIO' }], '. EIO . EIO . EIO | 3'],
  [[{ every: 2, nth: '3+', times: 1, error: 'EIO' }], '. . . EIO . . | 1'],
  [[{ afterBytes: 250, error: 'ENOSPC' }], '. . 50 ENOSPC ENOSPC ENOSPC | 3'],
  [[{ afterBytes: 200, times: 1, error: 'EIO' }], '. . EIO . . . | 1'],
  [[{ afterBytes: 650, error: 'EIO' }], '. . . . . . | 0'],
  [[{ nth: 1, short: '1%' }, { nth: 2, short: 0 }, { short: 100 }], '1 0 . . . . | 1,1,0'],
  [[{ nth: 2, delay: '2s' }], '. 2000ms . . . . | 1'],
  [
    [
      { nth: '1..2', error: 'EINTR' },
      { nth: '2..3', error: 'EIO' },
    ],
    'EINTR EINTR EIO . . . | 2,1',
  ],
  [[{ short: 80 }, { afterBytes: 100, error: 'EIO' }], '80 20 80 80 80 80 | 6,0'],
  [[{ op: 'read', error: 'EIO' }], '. . . . . . | 0'],
])('%j', (rules, expected) => {
  expect(transcript(rules)).toBe(expected)
})

test('nth counts across all the paths that match', () => {
  expect(transcript([{ path: '[ab]', nth: 3, error: 'EIO' }], 'acbcab')).toBe('. . . . EIO . | 1')
})

test('chance on one path is not shifted by calls on another, but is by the seed', () => {
  const rules = [{ probability: 0.5, error: 'EIO' }]
  const marks = (paths, seed) =>
    transcript(rules, paths, seed)
      .split(' ')
      .filter((_, index) => paths[index] === 'a')
  expect(marks('ab'.repeat(30), 1)).toEqual(marks('a'.repeat(30), 1))
  expect(marks('a'.repeat(30), 2)).not.toEqual(marks('a'.repeat(30), 1))
})

test.each([
  ['*', '.hidden', true],
  ['*', 'a/b', false],
  ['**/b', 'a/.c/b', true],
  ['a (1)*', 'a (1).txt', true],
  ['f{1..30}.bin', 'f25.bin', true],
  ['f{1..30}.bin', 'f31.bin', false],
  ['f{01..10}', 'f07', true],
  ['{a,b}.txt', 'b.txt', true],
  ['a[1].txt', 'a[1].txt', true],
  ['*.txt', 'line\nbreak.txt', true],
])('the glob %s against %j is %s', (glob, path, matches) => {
  expect(globMatcher([glob])(path)).toBe(matches)
})
