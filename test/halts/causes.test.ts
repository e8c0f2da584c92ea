import { expect, test } from 'vitest'
import { causesOf } from '../../src/halts/causes.ts'
import { PAGE, record } from './record.ts'

const NEW = 'n'.repeat(PAGE + 1)
const isTorn = ({ a }) => a !== 'old' && a !== '[n×4097]'
const place = (call) => (typeof call === 'string' ? call : `${call.op} ${call.location ?? call.path}`)

/** Returns one line for each cause of the trees that `isWrong` rejects. */
function causes(files, workload, isWrong) {
  const { trees, shown } = record(files, workload)
  const damages = trees().flatMap((tree) =>
    tree.halts.filter((halt) => isWrong(shown(tree), halt)).map((halt) => ({ tree, halt })),
  )
  const firsts = causesOf(damages).filter(({ key }, at, all) => all.findIndex((other) => other.key === key) === at)
  return firsts.map((cause) =>
    cause.kind === 'in-place'
      ? `${cause.path} in place from ${place(cause.call)}`
      : `sync ${cause.of} ${cause.path} before ${place(cause.before)}`,
  )
}

test('one missing sync is one cause, however often it runs, and other unsynced files are not blamed', () => {
  function workload({ at, save, append, fs }) {
    for (const name of ['tmp1', 'tmp2', 'tmp3']) {
      at('save.js:10')
      append('0.log', 'saving')
      at('save.js:12')
      save(name, NEW)
      at('save.js:14')
      fs.rename(name, 'a')
    }
  }
  expect(causes({ '0.log': 'x', a: 'old' }, workload, isTorn)).toEqual(['sync file tmp3 before rename save.js:14'])
})

test('two missing syncs are two causes', () => {
  function workload({ save, fs }) {
    for (const name of ['a', 'b']) {
      save('tmp', NEW)
      fs.rename('tmp', name)
    }
  }
  expect(causes({ a: 'old', b: 'old' }, workload, ({ a, b }) => isTorn({ a }) || isTorn({ a: b }))).toHaveLength(2)
})

test('a write in place is one cause for kills and power losses, and asks for no sync', () => {
  function workload({ at, open, write, append, checkpoint }) {
    at('save.js:3')
    const fd = open('a')
    at('save.js:4')
    write(fd, NEW.slice(1))
    append('log', 'half way')
    write(fd, 'n')
    checkpoint()
  }
  expect(causes({ a: 'old' }, workload, isTorn)).toEqual(['a in place from open save.js:3'])
})

test('a removal before the new file is made is a change in place', () => {
  function workload({ fs, save }) {
    fs.unlink('a')
    save('a', NEW)
  }
  expect(causes({ a: 'old' }, workload, isTorn)).toEqual(['a in place from unlink a'])
})

test('a new file needs a sync before the old one is removed', () => {
  function workload({ fs, save }) {
    save('a.gz', 'new')
    fs.unlink('a')
  }
  const isLost = (tree) => !tree.a && tree['a.gz'] !== 'new'
  expect(causes({ a: 'old' }, workload, isLost)).toEqual(['sync file a.gz before unlink a'])
})

test('a rename that is lost after a checkpoint lacks the sync of its directory', () => {
  function workload({ fs, save, sync, checkpoint }) {
    save('d/tmp', 'new')
    sync('d/tmp')
    fs.rename('d/tmp', 'd/a')
    checkpoint()
  }
  const isStale = (tree, { checkpoints }) => checkpoints === 1 && tree['d/a'] === 'old'
  expect(causes({ 'd/a': 'old' }, workload, isStale)).toEqual(['sync directory d before checkpoint'])
})

function replace({ save, fs }) {
  save('tmp', 'new')
  fs.rename('tmp', 'a')
}

function replaceAndSyncDirectory(tools) {
  replace(tools)
  tools.sync('.')
  tools.checkpoint()
}

function syncSecond({ save, sync, checkpoint }) {
  save('a', '1')
  save('b', '2')
  sync('b')
  checkpoint()
}

const EMPTY = 'the data of a, which is empty'
const appendPages = ({ append }) => append('a', `${'x'.repeat(PAGE)}y`)

test.each([
  [EMPTY, 'ext4 with noauto_da_alloc, xfs', { a: 'old' }, replace, { a: '' }],
  [EMPTY, 'ext4, xfs, btrfs', {}, replace, { a: '' }],
  [EMPTY, 'xfs, btrfs', { a: 'old' }, replaceAndSyncDirectory, { a: '' }],
  [EMPTY, 'ext4, xfs', {}, syncSecond, { a: '', b: '2' }],
  ['the creation of a', 'btrfs', {}, syncSecond, { b: '2' }],
  ['the data of a, whose last 4097 bytes read as zeros', 'ext4', { a: 'o' }, appendPages, { a: 'o[_×4097]' }],
  ['some pages of a', 'ext4, xfs', { a: 'o' }, appendPages, { a: 'o[_×4095]xy' }],
])('%s: seen on %s', (message, fileSystems, files, workload, wanted) => {
  const { trees, shown } = record(files, workload)
  const { halts } = trees().find((tree) => JSON.stringify(shown(tree)) === JSON.stringify(wanted))
  const [latest] = halts.toSorted((a, b) => b.checkpoints - a.checkpoints)
  expect(latest.losses()).toMatchObject([{ message, seenOn: fileSystems.split(', ') }])
})
