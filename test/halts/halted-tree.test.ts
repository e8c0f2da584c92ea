import { expect, test } from 'vitest'
import { replayedTrees } from '../../src/halts/halt-trees.ts'
import { haltedTree, joinChanges } from '../../src/halts/halted-tree.ts'
import { PAGE, record } from './record.ts'

const { history } = record({ same: 'same', gone: 'gone', 'd/a': 'o'.repeat(2 * PAGE) }, ({ fs, patch, save }) => {
  fs.unlink('gone')
  patch('d/a', 'xy', PAGE - 1)
  save('d/new', 'new')
})
const changes = replayedTrees(history).end.changes()

test('the tree of a halt reads as a starting tree', () => {
  const tree = haltedTree(history.start, changes)
  expect([tree.list('.'), tree.list('d'), tree.lookup('gone')]).toEqual([['d', 'same'], ['a', 'new'], undefined])
  const parts = [tree.read('d/new'), tree.readPart('d/a', [PAGE - 2, PAGE + 2]), tree.readPart('same', [1, 3])]
  expect(parts.map((bytes) => Buffer.from(bytes).toString())).toEqual(['new', 'oxyo', 'am'])
})

test('a file that is made and then removed is no change', () => {
  const removals = new Map([
    ['d/new', null],
    ['same', null],
  ])
  expect([...joinChanges(history.start, changes, removals).keys()].sort()).toEqual(['d/a', 'gone', 'same'])
})
