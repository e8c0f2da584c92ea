import { expect, test, vi } from 'vitest'
import { O_DIRECT } from '../../src/fs/linux-flags.ts'
import { haltTrees, replayedTrees } from '../../src/halts/halt-trees.ts'
import { History } from '../../src/halts/history.ts'
import { O_WRONLY, PAGE, record } from './record.ts'

test('kills come first, then no data, sizes without data, one file, and one page', () => {
  const { trees, shown } = record({}, ({ open, write }) => {
    write(open('a'), '1')
    write(open('b'), `${'x'.repeat(PAGE)}y`)
  })
  expect(trees().map((tree) => `${tree.halts[0].kind} ${Object.values(shown(tree)).join()}`)).toEqual([
    'kill ',
    'kill ',
    'kill 1',
    'kill 1,',
    'kill 1,[x×4096]',
    'kill 1,[x×4096]y',
    'power-loss ,',
    'power-loss _,[_×4097]',
    'power-loss ,[x×4096]y',
    'power-loss _,[x×4096]y',
    'power-loss 1,[_×4097]',
    'power-loss 1,[_×4096]y',
    'power-loss 1,[x×4096]_',
  ])
})

test('a kill tears a write at its first and last page boundary, and with `all` at each', () => {
  const { trees, shown } = record({ a: 'o'.repeat(2 * PAGE + 10) }, ({ patch }) =>
    patch('a', 'x'.repeat(3 * PAGE), PAGE - 20),
  )
  const torn = (all) => trees({ halt: 'kill', all }).slice(1, -1)
  expect(torn(true).map((tree) => shown(tree).a)).toEqual([
    '[o×4076][x×20][o×4106]',
    '[o×4076][x×4116][o×10]',
    '[o×4076][x×8212]',
  ])
  expect(torn(false).map(({ halts: [{ kind, during, written }] }) => [kind, during.op, written])).toEqual([
    ['kill', 'write', 20],
    ['kill', 'write', 2 * PAGE + 20],
  ])
})

test('a kill does not tear a write within one page, or a direct write', () => {
  const { trees } = record({ a: '', b: '' }, ({ patch, open, write }) => {
    patch('a', 'x'.repeat(PAGE), PAGE)
    write(open('b', O_WRONLY | O_DIRECT), 'x'.repeat(2 * PAGE))
  })
  expect(trees({ halt: 'kill', all: true })).toHaveLength(3)
})

test('a tree has a halt for each count of checkpoints after which it can arise', () => {
  const { trees, shown } = record({ a: '0' }, ({ patch, checkpoint, sync }) => {
    patch('a', '1', 0)
    checkpoint()
    sync('a')
    checkpoint()
  })
  const told = ({ kind, checkpoints, after, during, isAtEnd }) => [kind, checkpoints, after?.op, during?.op, isAtEnd]
  expect(trees().map((tree) => [shown(tree).a, ...tree.halts.map(told)])).toEqual([
    ['0', ['kill', 0, undefined, undefined, false], ['power-loss', 1, 'write', 'sync', false]],
    [
      '1',
      ['kill', 0, 'write', undefined, false],
      ['kill', 1, 'write', undefined, false],
      ['kill', 2, 'sync', undefined, true],
    ],
  ])
})

test('writing the same bytes again makes no new tree', () => {
  const { trees, history } = record({ a: 'same' }, ({ save }) => save('a', 'same'))
  expect(trees({ halt: 'kill' }).map((tree) => tree.changes().get('a')?.size)).toEqual([undefined, 0])
  expect(replayedTrees(history).end.changes()).toEqual(new Map())
})

test('a file is streamed from the starting file, the store and zeros', () => {
  const { history } = record({ a: 'o'.repeat(3 * PAGE) }, ({ fs, open, write }) => {
    const fd = open('a', O_WRONLY)
    write(fd, 'ab', PAGE - 1)
    write(fd, 'cd', PAGE + 1)
    fs.truncate(fd, 2 * PAGE)
    fs.truncate(fd, 4 * PAGE)
  })
  const start = { from: 'start', path: 'a' }
  expect(replayedTrees(history).end.changes().get('a').extents()).toEqual([
    { offset: 0, length: PAGE - 1, source: start, at: 0 },
    { offset: PAGE - 1, length: 4, source: { from: 'store' }, at: 0 },
    { offset: PAGE + 3, length: PAGE - 3, source: start, at: PAGE + 3 },
    { offset: 2 * PAGE, length: 2 * PAGE, source: { from: 'zeros' }, at: 0 },
  ])
})

function manyWrites() {
  return record({}, ({ open, write }) => {
    const fd = open('a')
    for (let page = 0; page < 100; page++) write(fd, 'x'.repeat(PAGE))
  })
}

test('past the limit, a seeded sample takes from every stage and says how much it left out', () => {
  const { history } = manyWrites()
  const sample = (seed) => haltTrees(history, { halt: 'power-loss', limit: 20, seed })
  const ids = ({ trees }) => trees.map(({ id }) => id)
  const { trees, leftOut } = sample(1)
  expect(trees).toHaveLength(20)
  expect(leftOut).toBe(102 + 3 + 100 - 20)
  expect(trees.filter(({ halts }) => halts[0].kind === 'power-loss').length).toBeGreaterThan(8)
  expect(ids(sample(1))).toEqual(ids({ trees }))
  expect(ids(sample(2))).not.toEqual(ids({ trees }))
})

test('pages are sampled past a cap, and `all` says when it could not count what it left out', () => {
  const { history } = manyWrites()
  const counted = (options) => {
    const { trees, leftOut } = haltTrees(history, options)
    return [trees.length, leftOut]
  }
  expect(counted({ halt: 'kill' })).toEqual([102, 0])
  expect(counted({ halt: 'power-loss' })).toEqual([102 + 1 + 64, 36])
  expect(counted({ halt: 'power-loss', all: true, limit: 200 })).toEqual([200, Infinity])
  expect(() => counted({ halt: 'kill', limit: 0 })).toThrow('the limit on trees must be a whole number above 0, not 0')
})

test('finding the trees reads each written byte once, and nothing else of the starting tree', () => {
  const start = { lookup: vi.fn(), list: vi.fn(), read: vi.fn() }
  let bytesRead = 0
  function read(into) {
    bytesRead += into.fill(1).length
  }
  const { trees } = haltTrees(new History({ log: manyWrites().log, start, store: { read } }), { halt: 'power-loss' })
  expect([trees.length, bytesRead]).toEqual([167, 100 * PAGE])
  expect([start.lookup, start.list, start.read].map(({ mock }) => mock.calls)).toEqual([[['a']], [], []])
})

test('a page has one id, whichever small and whole writes made it', () => {
  const { history } = record({}, ({ save, patch }) => {
    save('a', 'early')
    patch('a', 'x'.repeat(PAGE), 0)
    patch('a', 'y', 0)
    save('b', 'y'.padEnd(PAGE, 'x'))
  })
  const end = replayedTrees(history).end.changes()
  expect(end.get('a').id).toBe(end.get('b').id)
})
