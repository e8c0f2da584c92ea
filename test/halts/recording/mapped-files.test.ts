import { expect, test } from 'vitest'
import { outcomes, PAGE, record } from '../record.ts'

const TWO_PAGES = { a: 'o'.repeat(2 * PAGE) }
const firstBytes = ({ a }) => a.replace(/\[.*?\]/g, '-')

test('a write through a mapping is unsynced until an msync of its page, or a sync of the file', () => {
  const after = (finish) =>
    outcomes(
      TWO_PAGES,
      (tools) => {
        const mapping = tools.map('a')
        mapping.store('x', 0)
        mapping.store('y', PAGE)
        finish({ ...tools, ...mapping })
      },
      firstBytes,
    )
  expect(after(() => undefined)).toEqual(['-', '-y-', 'x-', 'x-y-'])
  expect(after(({ msync }) => msync([0, PAGE]))).toEqual(['x-', 'x-y-'])
  expect(after(({ msync }) => msync([0, 2 ** 40]))).toEqual(['x-y-'])
  expect(after(({ sync }) => sync('a'))).toEqual(['x-y-'])
})

test('an msync of another page does not save the only write', () => {
  function workload({ map }) {
    const { store, msync } = map('a')
    store('x', 0)
    msync([PAGE, 2 * PAGE])
  }
  expect(outcomes(TWO_PAGES, workload, firstBytes)).toEqual(['-', 'x-'])
})

test('a kill leaves mapped writes in their order with calls, and does not guess their order among themselves', () => {
  const { trees, shown } = record(TWO_PAGES, ({ map, fs, patch }) => {
    const { store } = map('a')
    store('y', PAGE)
    store('x', 0)
    fs.mkdir('done', 0o755)
    patch('a', 'z', 0)
    store('w', PAGE)
  })
  const told = (tree) => `${firstBytes(tree)} ${'done' in tree}`
  expect(trees({ halt: 'kill' }).map(shown).map(told)).toEqual([
    '- false',
    'x-y- false',
    'x-y- true',
    'z-y- true',
    'z-w- true',
  ])
})
