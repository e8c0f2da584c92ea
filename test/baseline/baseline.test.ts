import fs from 'node:fs'
import { expect, test } from 'vitest'
import { withBaseline } from '../../src/baseline/accept.ts'
import { readBaseline } from '../../src/baseline/read-baseline.ts'
import { updatedEntries } from '../../src/baseline/update.ts'
import { changeBaseline } from '../../src/baseline/write-baseline.ts'
import { folderWith } from '../support/folder.ts'

const COUNTS = { calls: 3, runs: 9, sampledOut: 0, unsupported: 0, unfired: 0 }
const LOSS = { kind: 'data-loss', severity: 'error', origin: 'workload', message: 'lost', id: '00e111111111' }
const verdict = (keys = {}) => ({
  name: 'save',
  file: 's.yml',
  status: 'passed',
  mismatches: [],
  findings: [],
  sweep: COUNTS,
  options: [],
  ...keys,
})
const report = (keys = {}, outer = {}) => ({ verdicts: [verdict(keys)], durationMs: 0, ...outer })
const entriesOf = (keys = {}) => updatedEntries([], report({ findings: [LOSS], ...keys }))
const judged = (entries, keys) => withBaseline(report({ status: 'failed', ...keys }), 'b.yml', entries).verdicts[0]

test('a full run points out an entry that is gone, and an update drops it', () => {
  expect(judged(entriesOf(), {}).notes).toEqual(['the baseline has a data-loss (00e111111111) that no longer occurs'])
  expect(updatedEntries(entriesOf(), report())).toEqual([])
  expect(updatedEntries(entriesOf({ options: ['--ops=write'] }), report())).toEqual([])
  expect(updatedEntries(entriesOf(), report({ name: 'renamed' }))).toEqual([])
})

test("another baseline replaces the first one's notes, and no others", () => {
  const first = judged(entriesOf(), { notes: ['the baseline of the font is low'] })
  expect(first.notes).toHaveLength(2)
  expect(judged([], first).notes).toEqual(['the baseline of the font is low'])
})

test.each([
  ['a merged sweep whose shard could make no fault', { incomplete: 'unsupported' }],
  ['a shard', {}, { shard: { index: 1, count: 2, divides: 'runs' } }],
  ['an interrupted run', {}, { wasInterrupted: true }],
  ['--grep', { options: ['--grep=save'] }],
  ['--grep of another scenario', { name: 'other', options: ['--grep=other'] }],
  ['--ops', { options: ['--ops=open'] }],
  ['--errors', { options: ['--errors=EIO'] }],
  ['--ignore', { options: ['--ignore=data-loss'] }],
  ['a sweep of halts', { sweep: { ...COUNTS, halt: 'kill' } }],
  ["the scenario's own faults", { sweep: undefined }],
  ['unsupported faults', { sweep: { ...COUNTS, unsupported: 1 } }],
  ['a check without evidence', { unchecked: ['data-loss'] }],
  ['a workload that fails by itself', { status: 'failed', reason: 'the fault-free run ended in an error' }],
  ['a file that is invalid', { name: 's.yml', status: 'invalid', reason: 'typo', findings: undefined }],
  ['another file', { file: 'other.yml' }],
  ['a finding that did not repeat', { findings: [{ ...LOSS, unconfirmed: true }] }],
  ['a report of an earlier release', { options: undefined }],
])('%s neither drops an entry nor calls it stale', (_, keys, outer) => {
  expect(updatedEntries(entriesOf(), report(keys, outer))).toEqual(entriesOf())
  expect(withBaseline(report(keys, outer), 'b.yml', entriesOf()).baseline.stale).toBe(0)
})

test('what only a deeper sweep finds outlasts a plain one', () => {
  const deep = { options: ['--depth=2'] }
  expect(updatedEntries(entriesOf(deep), report())).toHaveLength(1)
  expect(updatedEntries(entriesOf(deep), report(deep))).toEqual([])
})

test.each([
  ['the same finding', 'passed', { findings: [LOSS] }],
  ['its file spelled another way', 'passed', { file: `${process.cwd()}/s.yml`, findings: [LOSS] }],
  ['another scenario', 'failed', { name: 'load', findings: [LOSS] }],
  ['a new finding of the same cause', 'failed', { findings: [LOSS, { ...LOSS, id: '222222222222', cause: LOSS.id }] }],
  ['an unmet expectation', 'failed', { findings: [LOSS], mismatches: [{ key: 'outcome' }] }],
])('with an entry, %s has %s', (_, status, keys) => {
  expect(judged(entriesOf(), keys).status).toBe(status)
})

test('an accepted warning passes under strict, and fails once it is an error', () => {
  const warned = { findings: [{ ...LOSS, severity: 'warning' }], strict: true }
  expect(judged(entriesOf(warned), warned).status).toBe('passed')
  expect(judged(entriesOf(warned), { findings: [LOSS] }).status).toBe('failed')
})

test('neither a fault that never fired nor an unconfirmed finding is written', () => {
  expect(
    entriesOf({
      findings: [
        { ...LOSS, kind: 'unfired-fault' },
        { ...LOSS, unconfirmed: true },
      ],
    }),
  ).toEqual([])
})

test("an update keeps an entry's text and note", () => {
  const entries = [{ ...entriesOf()[0], note: 'ticket 7' }]
  expect(updatedEntries(entries, report({ findings: [{ ...LOSS, message: 'other words' }] }))).toEqual(entries)
})

test('updates at the same time lose nothing, and the file is sorted', async () => {
  const folder = folderWith()
  const ids = [...'3120'].map((digit) => `00e11111111${digit}`)
  await Promise.all(
    ids.map((id) => changeBaseline(`${folder}/b.yml`, (entries) => [...entries, { scenario: 'a', id }])),
  )
  expect(readBaseline(`${folder}/b.yml`).map(({ id }) => id)).toEqual(ids.toSorted())
  expect(fs.readdirSync(folder)).toEqual(['b.yml'])
})

test.each([
  ['an id that YAML takes for a number', 'accepted:\n- { scenario: a, id: 00e111111111 }'],
  ['UTF-16, CRLF and capitals', Buffer.from('\ufeffAccepted:\r\n  Scenario: a\r\n  ID: 00E111111111\r\n', 'utf16le')],
])('a baseline is read with %s', (_, content) => {
  expect(readBaseline(`${folderWith({ b: content })}/b`)).toEqual([{ scenario: 'a', id: LOSS.id }])
})

test.each([
  ['accepted:\n- { scenario: a, id: 12 }', "b:2:22: id must be a finding's id"],
  ['accepted:\n- { scenario: a }', 'id is missing'],
  [Buffer.from('# \xc4\xe8\xf1\xea', 'latin1'), 'save it as UTF-8'],
  ['version: 2', 'upgrade iofault'],
  ['run: { command: ls }', 'this is not a baseline'],
])('mistake %# is refused', (content, reason) => {
  expect(() => readBaseline(`${folderWith({ b: content })}/b`)).toThrow(reason)
})

test('an entry that was made without a line accepts each finding that had its id, and no other', () => {
  const findings = ['a', 'b'].map((id) => ({ ...LOSS, id, formerId: LOSS.id }))
  const other = { ...LOSS, id: 'c', formerId: 'd' }
  const verdict = judged(entriesOf(), { findings: [...findings, other] })
  expect(verdict.findings.map(({ accepted }) => accepted)).toEqual([true, true, undefined])
  expect(verdict.notes).toBeUndefined()
  expect(updatedEntries(entriesOf(), report({ findings })).map(({ id }) => id)).toEqual(['a', 'b'])
})
