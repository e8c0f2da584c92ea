import { expect, test } from 'vitest'
import { ReplacedFiles } from '../../src/judge/checks/replaced-files.ts'
import { record } from '../halts/record.ts'

const OLD = { a: 'old' }

function judged(files, workload, { halt = 'power-loss', differing = [] } = {}) {
  const { history, trees } = record(files, workload)
  const judge = new ReplacedFiles(history, differing)
  const drafts = trees({ halt, all: true }).flatMap((tree) => judge.check(tree.changes()))
  return {
    judged: judge.checked,
    unchecked: Object.fromEntries(judge.unchecked),
    found: [...new Set(drafts.map(({ kind, message }) => `${kind}: ${message}`))],
  }
}

function replace({ save, sync, fs }, text, isSynced = true) {
  save('tmp', text)
  if (isSynced) sync('tmp')
  fs.rename('tmp', 'a')
}

function compress({ save, sync, fs }, name, isSynced = false) {
  save(`${name}.gz`, `small ${name}`)
  if (isSynced) sync(`${name}.gz`)
  fs.unlink(name)
}

const EMPTY = 'not-atomic: a is empty, and its old content is lost'
const torn = (size) =>
  `not-atomic: a holds ${size} bytes that are neither the old content nor the new, and its old content is lost`
const CLEAN = { judged: ['a'], unchecked: {}, found: [] }

test('a write in place is not atomic under a kill', () => {
  function workload({ fs, open, write }) {
    const fd = open('a')
    fs.truncate(fd, 0)
    write(fd, 'ne')
    write(fd, 'w')
  }
  expect(judged(OLD, workload, { halt: 'kill' }).found).toEqual([EMPTY, torn(2)])
})

test('a rename with no sync is atomic under a kill, but not under a power loss', () => {
  const workload = (tools) => replace(tools, 'new', false)
  expect(judged(OLD, workload, { halt: 'kill' })).toEqual(CLEAN)
  expect(judged(OLD, workload).found).toEqual([EMPTY, torn(3)])
})

test('each of several synced replacements is a whole version, an empty one too', () => {
  function workload(tools) {
    for (const text of ['one', '', 'three']) replace(tools, text)
  }
  expect(judged(OLD, workload)).toEqual(CLEAN)
})

test('a replaced file that is then appended to has only to begin with a whole version', () => {
  const workload = (isSynced) => (tools) => {
    tools.append('a', '+0')
    replace(tools, 'new', isSynced)
    tools.append('a', '+1')
    tools.append('a', '+2')
  }
  expect(judged(OLD, workload(true))).toEqual(CLEAN)
  expect(judged(OLD, workload(false)).found).toContain(EMPTY)
})

test('a file that is removed and made again is missing in between, also with its directory', () => {
  function workload({ fs, save }) {
    fs.unlink('d/a')
    fs.rmdir('d')
    fs.mkdir('d', 0o755)
    save('d/a', 'new')
  }
  expect(judged({ 'd/a': 'old' }, workload).found).toContain('not-atomic: d/a is missing, and its old content is lost')
})

test('old content that was moved aside is not lost', () => {
  function workload({ fs, save }) {
    fs.rename('a', 'a.old')
    save('a', 'new')
  }
  expect(judged(OLD, workload)).toEqual(CLEAN)
})

test('a file that goes in favour of a new one is lost unless that was synced', () => {
  expect(judged(OLD, (tools) => compress(tools, 'a')).found).toEqual([
    'data-loss: a is gone, and a.gz, which replaces it, is empty',
    'data-loss: a is gone, and a.gz, which replaces it, is incomplete',
  ])
  expect(judged(OLD, (tools) => compress(tools, 'a'), { halt: 'kill' })).toEqual(CLEAN)
  expect(judged(OLD, (tools) => compress(tools, 'a', true))).toEqual(CLEAN)
})

test('several such files in turn are each judged', () => {
  function workload(tools) {
    compress(tools, 'a', true)
    compress(tools, 'b')
  }
  expect(judged({ a: '1', b: '2' }, workload)).toMatchObject({
    judged: ['a', 'b'],
    found: [expect.stringContaining('b.gz'), expect.stringContaining('b.gz')],
  })
})

test('a removal among several new files says nothing of them', () => {
  function workload(tools) {
    tools.save('log', 'started')
    compress(tools, 'a')
  }
  expect(judged(OLD, workload)).toEqual({ judged: [], unchecked: { log: 'new', 'a.gz': 'new' }, found: [] })
})

test('nor does a removal say anything of a file that a later step makes', () => {
  function workload({ fs, checkpoint, save }) {
    fs.unlink('a')
    checkpoint()
    save('b', 'new')
  }
  expect(judged(OLD, workload)).toEqual({ judged: [], unchecked: { b: 'new' }, found: [] })
})

test('a removal says nothing where the file was changed first, or its successor is not in the log', () => {
  const changedFirst = (tools) => [tools.append('a', '+'), compress(tools, 'a')]
  const replacedFirst = (tools) => [replace(tools, 'new'), compress(tools, 'a')]
  for (const workload of [changedFirst, replacedFirst]) expect(judged(OLD, workload).judged).toEqual([])
  expect(judged(OLD, (tools) => compress(tools, 'a'), { differing: ['a.gz'] }).judged).toEqual([])
})

test('a copy of an earlier version can be put back, but a copy of the last one excuses nothing', () => {
  const keeping = (copy) => (tools) => {
    replace(tools, 'one')
    tools.save('copy', copy)
    tools.save('a', 'two')
  }
  expect(judged(OLD, keeping('one'), { halt: 'kill' }).found).toEqual([])
  expect(judged(OLD, keeping('two'), { halt: 'kill' }).found).toEqual([EMPTY])
})

test('a file that is long enough but does not begin with a whole version is damaged', () => {
  const workload = (tools) => [replace(tools, 'new', false), tools.append('a', '+1')]
  expect(judged(OLD, workload).found).toContain(torn(5))
})

test('a journal that starts and ends empty is not accused', () => {
  function workload({ append, fs }) {
    append('a', 'one')
    fs.truncate('a', 0)
  }
  expect(judged({ a: '' }, workload).found).toEqual([])
})

function replaceAndPatch(tools) {
  replace(tools, 'new')
  tools.patch('a', 'N', 0)
}

test.each([
  ['appended', ({ append }) => append('a', 'more'), []],
  ['patched', ({ patch }) => patch('a', 'N', 0), []],
  ['patched', ({ fs }) => fs.truncate('a', 1), []],
  ['patched', replaceAndPatch, []],
  ['differs', ({ save }) => save('a', 'new'), ['a']],
])('a file is unchecked as %s', (reason, workload, differing) => {
  expect(judged(OLD, workload, { differing })).toEqual({ judged: [], unchecked: { a: reason }, found: [] })
})
