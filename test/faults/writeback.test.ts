import { constants } from 'node:fs'
import fc from 'fast-check'
import { expect, test } from 'vitest'
import { allocate } from '../../src/faults/allocation.ts'
import { FileState } from '../../src/faults/file-state.ts'
import { FALLOCATE } from '../../src/fs/linux-flags.ts'
import { openLocalSandbox } from '../../src/sandbox/local-sandbox.ts'
import { StartTree } from '../../src/sandbox/start-tree.ts'

// Offsets lie around a page boundary, because the model stores old bytes page by page.
const EDGE = 4090
const START = Buffer.alloc(EDGE + 10, 'abcdefg')
const offset = fc.integer({ min: EDGE, max: EDGE + 16 })
const step = fc.oneof(
  { weight: 4, arbitrary: fc.tuple(fc.constant('write'), offset, fc.stringMatching(/^[A-Z]{1,8}$/)) },
  { weight: 2, arbitrary: fc.tuple(fc.constant('sync'), fc.boolean()) },
  fc.tuple(fc.constantFrom('truncate', 'punch'), offset),
)

/** Models a page cache and a disk, byte by byte. A byte that is still dirty at the end reaches the disk. */
function plainModel(steps) {
  const bytes = [...START].map((disk) => ({ disk }))
  const resize = (size) =>
    bytes.splice(size, Infinity, ...Array.from({ length: size - bytes.length }, () => ({ disk: 0 })))
  for (const [name, operand, text] of steps) {
    if (name === 'truncate') resize(operand)
    if (name === 'punch') for (const at of [operand, operand + 1]) bytes[at] &&= { disk: 0 }
    if (name === 'sync')
      for (const [at, { disk, dirty = disk }] of bytes.entries()) bytes[at] = { disk: operand ? disk : dirty }
    if (name !== 'write') continue
    resize(Math.max(bytes.length, operand + text.length))
    for (const [at, byte] of Buffer.from(text).entries()) bytes[operand + at].dirty = byte
  }
  return Buffer.from(bytes.map(({ disk, dirty = disk }) => dirty))
}

test('after any writes and failed syncs, the disk holds what a plain model says', async () => {
  const start = new StartTree({ fixture: [], files: [{ path: 'f', type: 'file', bytes: START }], seed: 1 })
  const property = fc.asyncProperty(fc.array(step, { minLength: 5, maxLength: 25 }), async (steps) => {
    const nth = steps
      .filter(([name]) => name === 'sync')
      .flatMap(([, fails], index) => (fails ? { from: index + 1, to: index + 1 } : []))
    const plan = { faults: [{ op: ['sync'], nth, error: 'EIO' }], limits: {}, seed: 1 }
    const { layer, changes } = await openLocalSandbox({ backend: 'memfs', root: '/box', start, plan })
    const { fs } = layer
    const fd = fs.open('f', constants.O_RDWR, 0)
    const calls = {
      write: (at, text) => fs.write(fd, Buffer.from(text), at),
      sync: (fails) => (fails ? expect(() => fs.sync(fd, false)).toThrow('EIO') : fs.sync(fd, false)),
      truncate: (size) => fs.truncate(fd, size),
      punch: (at) => fs.allocate(fd, 'punch', at, 2),
    }
    for (const [name, ...operands] of steps) calls[name](...operands)
    expect((changes({ paths: 'all' }).get('f')?.bytes ?? START).toString()).toBe(plainModel(steps).toString())
  })
  await fc.assert(property, { seed: 1, numRuns: Number(process.env.IOFAULT_TEST_RUNS ?? 150) })
})

test('lost bytes and space move with a range that is collapsed or inserted', () => {
  const file = new FileState('file', 12)
  file.write(file, 9, 11, Buffer.from('ab'))
  file.sync(true)
  expect(allocate(file, FALLOCATE.COLLAPSE_RANGE, [0, 4])).toBe(-4)
  allocate(file, FALLOCATE.INSERT_RANGE, [4, 6])
  expect([file.size, file.allocated.ranges, file.lostRanges()]).toEqual([
    10,
    [
      [0, 4],
      [6, 10],
    ],
    [[7, 9, Buffer.from('ab')]],
  ])
})
