import { expect, test } from 'vitest'
import { NamePatterns } from '../../src/noise/name-patterns.ts'

test.each([
  ['out.txt.1842', 'out.txt.99', 'out.txt.7', 'out.txt.*'],
  ['out.k3j2.tmp', 'out.k9x8.tmp', 'out.zz.tmp', 'out.*.tmp'],
  [
    'backup-2026-01-02T10:20:01.json',
    'backup-2026-01-02T10:20:02.json',
    'backup-2027-03-04T00:00:00.json',
    'backup-*.json',
  ],
  ['sedAb12Cd', 'sedXy34Zw', 'sed000000', 'sed*'],
  ['abc1f2', 'abc9e0', '77aa00', '*'],
  ['work-Qa81bc/part', 'work-zzT0p1/part', 'work-000000/part', 'work-*/part'],
  ['.a[1].12', '.a[1].34', '.a[1].5', '.a\\[*'],
])('%s and %s tell that %s is %s', (first, second, later, glob) => {
  const names = new NamePatterns().learn(['steady', first], ['steady', second])
  expect([names.globOf(later), names.globOf('steady')]).toEqual([glob, 'steady'])
})

test('several temporary files keep their own patterns', () => {
  const names = new NamePatterns().learn(['a.txt.11', 'b.txt.22'], ['b.txt.33', 'a.txt.44'])
  expect(['a.txt.5', 'b.txt.6'].map((name) => names.globOf(name))).toEqual(['a.txt.*', 'b.txt.*'])
})

test('learning gives new patterns, and leaves the old ones as they were', () => {
  const before = new NamePatterns().learn(['a.1', 'b.1'], ['a.2', 'b.1'])
  const after = before.learn(['b.1'], ['b.2'])
  expect([before.globOf('b.1'), after.globOf('b.1'), after.globOf('a.3')]).toEqual(['b.1', 'b.*', 'a.*'])
})
