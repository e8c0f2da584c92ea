import { expect, test } from 'vitest'
import { mergeReports } from '../../src/report/merge/merge-reports.ts'
import { readReport } from '../../src/report/merge/read-report.ts'
import { exitStatus } from '../../src/report/report.ts'
import { COUNTS, finding, sweepWith } from './reports.ts'

const stored = (scenarios, shard?) => readReport(JSON.stringify({ version: 1, shard, scenarios }))
const shards = (divides, ...each) =>
  each.map((scenarios, at) => stored([scenarios].flat(), { index: at + 1, count: each.length, divides }))
const seen = (id, keys = {}) => finding({ id, cause: id, count: 2, faults: [{ op: 'write', error: 'EIO' }], ...keys })
const failedBy = (...findings) =>
  sweepWith(findings, { mismatches: [{ key: 'findings', expected: [], actual: ['data-loss'] }] })

test('one id is one finding, an error beats a warning, and causes that share a finding join', () => {
  const leak = { kind: 'fd-leak', severity: 'warning' }
  const { verdicts } = mergeReports(
    shards(
      'runs',
      sweepWith([seen('b', leak), seen('c', { ...leak, cause: 'b' }), seen('d', leak)]),
      failedBy(seen('a'), seen('b', { kind: 'fd-leak', cause: 'a' })),
    ),
  )
  expect(verdicts).toMatchObject([{ status: 'failed', sweep: { calls: 3, runs: 18 } }])
  expect(verdicts[0].findings.map(({ id, cause, severity, count }) => `${id} ${cause} ${severity} ${count}`)).toEqual([
    'a a error 2',
    'b a error 4',
    'c a warning 2',
    'd d warning 2',
  ])
})

test('what the fault-free run shows is counted once', () => {
  const shard = failedBy(seen('a', { faults: [], count: 1 }))
  expect(mergeReports(shards('runs', shard, shard)).verdicts[0].findings[0].count).toBe(1)
})

const idle = sweepWith([], {
  status: 'failed',
  reason: 'no planned fault fired, so nothing was tested',
  sweep: { ...COUNTS, unfired: 9 },
})
const broken = {
  name: 'save',
  file: 's.yml',
  backend: 'memfs',
  status: 'failed',
  reason: 'the fault-free run ended in an error',
}
// Earlier releases stored this exact sentence, so it must not follow today's wording.
const unable = { ...broken, status: 'invalid', reason: 's.yml:1:1: this backend can make none of the planned faults' }

test.each([
  ['one shard fired nothing', shards('runs', idle, sweepWith([])), 0],
  ['no shard fired anything', shards('runs', idle, idle), 1],
  ['one shard had only unsupported faults', shards('runs', unable, sweepWith([])), 0],
  ['one shard says so by its code', shards('runs', { ...idle, reason: '?', incomplete: 'unfired' }, sweepWith([])), 0],
  ['one has the code of an interruption', shards('runs', { ...idle, incomplete: 'interrupted' }, sweepWith([])), 130],
  ['one shard failed by itself', shards('runs', sweepWith([]), broken), 1],
  ['one was interrupted', shards('runs', sweepWith([]), { ...idle, reason: 'interrupted after 2 runs' }), 130],
  ["a sweep's shard is missing", shards('runs', sweepWith([]), sweepWith([])).slice(1), 2],
  ["a suite's shard is missing", shards('scenarios', sweepWith([]), sweepWith([])).slice(1), 2],
  ["a suite's shard is empty", shards('scenarios', sweepWith([]), []), 0],
])('the exit status when %s', (_, reports, status) => {
  expect(exitStatus(mergeReports(reports))).toBe(status)
})

test('the scenarios of a suite come back in their order, namesakes too', () => {
  const named = (names) => [...names].map((name) => ({ name, status: 'passed' }))
  const { verdicts } = mergeReports(shards('scenarios', named('abd'), named('ac')).reverse())
  expect(verdicts.map(({ name }) => name).join('')).toBe('aabcd')
})

test('sweeps on another backend, or with other options, stay apart', () => {
  const reports = [{}, { backend: 'real' }, { options: ['--halt=kill'] }].map((keys) => stored([sweepWith([], keys)]))
  expect(mergeReports(reports).verdicts).toHaveLength(3)
})

test.each([
  ['{ "version": 1, "scen', 'cut short'],
  ['{ "name": "a package" }', 'not an iofault report'],
  ['{ "version": 2, "scenarios": [] }', 'upgrade'],
  ['{ "version": 1, "scenarios": [{ "name": "a", "status": "passed", "notes": 1 }] }', 'damaged at scenarios[0].notes'],
])('%s is refused', (text, cause) => {
  expect(() => readReport(text)).toThrow(cause)
})
