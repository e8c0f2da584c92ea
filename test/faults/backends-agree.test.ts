import { constants } from 'node:fs'
import fc from 'fast-check'
import { expect, test } from 'vitest'
import { createEngine } from '../../src/backends/backends.ts'
import { fromInput } from '../../src/library/input.ts'
import { workload } from '../support/folder.ts'
import { lacksBackend } from '../support/needs.ts'

const { O_APPEND, O_CREAT, O_DSYNC, O_RDONLY, O_RDWR, O_TRUNC } = constants
const CREATE = O_RDWR | O_CREAT

const name = fc.constantFrom('a', 'a', 'b')
const file = fc.nat(5)
const flags = fc.constantFrom(CREATE, CREATE, O_RDONLY, CREATE | O_APPEND, CREATE | O_DSYNC, CREATE | O_TRUNC)
const STEPS = {
  open: [3, name, flags],
  reopen: [1, file, flags],
  clone: [1, file],
  close: [3, file],
  write: [8, file, fc.stringMatching(/^[A-Z]{1,6}$/), fc.option(fc.nat(14), { freq: 2 })],
  read: [1, file],
  sync: [5, file],
  truncate: [1, file, fc.nat(14)],
  lock: [3, file, fc.constantFrom('tryLock', 'tryLockShared', 'unlock')],
  allocate: [2, file, fc.constantFrom('extend', 'reserve', 'punch'), fc.nat(14), fc.integer({ min: 1, max: 9 })],
  xattr: [2, file, fc.constantFrom('set', 'get', 'list', 'remove')],
  rename: [1, name, name],
  unlink: [1, fc.constant('b')],
}
const step = fc.oneof(
  ...Object.entries(STEPS).map(([op, [weight, ...operands]]) => ({
    weight,
    arbitrary: fc.tuple(fc.constant(op), ...operands),
  })),
)
const failing = (op, error) => fc.integer({ min: 2, max: 4 }).map((every) => ({ op, every, error }))
const rules = fc.tuple(
  failing('sync', 'EIO'),
  failing('close', 'EIO'),
  failing('lock', 'ENOLCK'),
  failing(['allocate', 'xattr'], 'ENOSPC'),
)

async function endOn(backend, { config, faults, limits }) {
  const engine = await createEngine(backend, config)
  const { result, error, changes, trace } = await engine.run({ faults, limits, seed: 1 }).finally(engine.close)
  expect(error).toBeUndefined()
  return {
    result,
    tree: Object.fromEntries([...changes].map(([path, entry]) => [path, entry && Buffer.from(entry.bytes).toString()])),
    calls: trace
      .filter(({ path }) => path === 'a' || path === 'b')
      .map(({ op, path, moved, error, fault, lost }) => ({ op, path, moved, error, fault, lost })),
  }
}

test.skipIf(await lacksBackend('ptrace'))(
  'random calls under random faults end alike on memfs, real and ptrace',
  async () => {
    const seen = new Set()
    const property = fc.asyncProperty(
      fc.array(step, { minLength: 60, maxLength: 90 }),
      rules,
      fc.integer({ min: 8, max: 40 }),
      async (args, faults, space) => {
        const run = { module: workload('steps.mjs'), export: 'play', args }
        const scenario = fromInput({ files: { a: 'abcdefghij' }, faults, limits: { space }, run })
        const [memfs, real, kernel] = await Promise.all(
          ['memfs', 'real', 'ptrace'].map((backend) => endOn(backend, scenario)),
        )
        expect(memfs).toEqual(kernel)
        expect(real).toEqual(kernel)
        for (const { op, error, fault, lost } of kernel.calls)
          seen.add(lost ? `${op} loses` : `${op} ${fault ?? error ?? 'ok'}`)
      },
    )
    await fc.assert(property, { seed: 1, numRuns: Number(process.env.IOFAULT_TEST_RUNS ?? 12), endOnFailure: true })
    expect([...seen]).toEqual(
      expect.arrayContaining([
        'sync loses',
        'close loses',
        'sync EIO',
        'lock EAGAIN',
        'lock error',
        'allocate ok',
        'xattr ok',
        'write space',
      ]),
    )
  },
  600_000,
)
