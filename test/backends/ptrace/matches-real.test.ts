import fc from 'fast-check'
import { expect, test } from 'vitest'
import * as tour from '../../../fixtures/workloads/api-tour.mjs'
import { createEngine } from '../../../src/backends/backends.ts'
import { fromInput } from '../../../src/library/input.ts'
import { contentKey } from '../../../src/sandbox/tree-changes.ts'
import { workload } from '../../support/folder.ts'
import { lacksBackend } from '../../support/needs.ts'
import { PATIENT } from '../../support/patient.ts'

// Each subdirectory has one entry, because the order of a listing depends on the file system.
const files = { 'in.txt': 'abcdefghij'.repeat(2000), 'tree/sub/b': 'two' }

const when = fc.oneof(
  fc.record({ nth: fc.constantFrom(1, 2, '1..2', '2..3') }),
  fc.record({ every: fc.constant(2), times: fc.constant(3) }),
)
const transfer = fc.constantFrom('read', 'write')
const effect = fc.oneof(
  fc.record({ op: transfer, error: fc.constantFrom('EIO', 'EINTR', 'EBADF') }),
  fc.record({ op: transfer, short: fc.constantFrom(1, '50%') }),
  fc.record({
    op: fc.constantFrom('open', 'close', 'sync'),
    path: fc.constant(['in.txt', 'out', '**/b']),
    error: fc.constantFrom('EIO', 'EINTR'),
  }),
  fc.record({ op: fc.constantFrom('rename', 'link', 'symlink', 'truncate'), error: fc.constant('EIO') }),
)
const rule = fc.oneof(
  { weight: 4, arbitrary: fc.tuple(when, effect).map(([a, b]) => ({ ...a, ...b })) },
  {
    weight: 1,
    arbitrary: fc.record({ op: fc.constant('write'), afterBytes: fc.nat(4000), error: fc.constant('ENOSPC') }),
  },
)

async function endOn(backend, { config, faults }) {
  const engine = await createEngine(backend, config)
  const { outcome, error, result, changes, dir, faultedCalls } = await engine
    .run({ faults, limits: {}, seed: 1 })
    .finally(engine.close)
  const tree = Object.fromEntries([...changes].map(([path, entry]) => [path, contentKey(entry ?? undefined)]))
  return {
    end: { outcome, code: error?.code, result: JSON.stringify(result)?.replace(dir, ''), tree },
    wasHit: faultedCalls.length > 0,
  }
}

test.skipIf(await lacksBackend('ptrace'))(
  'under random rules, Node code ends on real as it does on the kernel',
  async () => {
    const numRuns = Number(process.env.IOFAULT_TEST_RUNS ?? 40)
    let hitRuns = 0
    const property = fc.asyncProperty(
      fc.constantFrom(...Object.keys(tour)),
      fc.array(rule, { minLength: 4, maxLength: 7 }),
      async (name, faults) => {
        const scenario = fromInput({
          ...PATIENT,
          files,
          faults,
          run: { module: workload('api-tour.mjs'), export: name },
        })
        const [real, kernel] = await Promise.all([endOn('real', scenario), endOn('ptrace', scenario)])
        // Under a tracer, the native cpSync cannot copy in the kernel. It then reports every read error as EIO.
        const isReadError = faults.some(({ op, error }) => op === 'read' && error && error === real.end.code)
        if (['copyTree', 'copyOver'].includes(name) && isReadError && kernel.end.code === 'EIO') real.end.code = 'EIO'
        expect(real.end).toEqual(kernel.end)
        hitRuns += Number(kernel.wasHit)
      },
    )
    await fc.assert(property, { seed: 1, numRuns, endOnFailure: true })
    expect(hitRuns).toBeGreaterThan(numRuns / 3)
  },
  1_800_000,
)
