import { describe, expect, test } from 'vitest'
import { createEngine } from '../../../src/backends/backends.ts'
import { fromInput } from '../../../src/library/input.ts'
import { runOrSweep } from '../../../src/sweep/run-scenario.ts'
import { lacksBackend, lacksProgram } from '../../support/needs.ts'
import { buildProbe } from '../../support/probe.ts'

const program = lacksProgram('cc') || process.platform !== 'linux' ? undefined : buildProbe('calls')
const fail = (op, nth, error = 'EIO') => ({ faults: { op, nth, error } })
const scenarioOf = (routine, more) => fromInput({ files: { f: 'old' }, run: { command: [program, routine] }, ...more })

for (const backend of ['strace', 'ptrace']) {
  describe.skipIf(!program || (await lacksBackend(backend)))(backend, () => {
    async function run(routine, more) {
      const { config, faults, limits } = scenarioOf(routine, more)
      const engine = await createEngine(backend, config)
      const { stdout, changes, ...rest } = await engine
        .run({ faults, limits, seed: 1, keep: { paths: 'all' } })
        .finally(engine.close)
      const [f, g] = ['f', 'g'].map((name) => changes.get(name)?.bytes.toString().replaceAll('\0', '_'))
      return { ...rest, changes, shown: stdout.trim(), f, g }
    }
    const onPtrace = test.runIf(backend === 'ptrace')

    test.each([
      ['reports', fail('sync', 1), { shown: 'EIO EIO ok ok ok', f: 'old' }],
      ['duplicate', fail('close', 1), { shown: 'EIO ok', f: 'old' }],
      ['duplicate', fail('close', 2), { shown: 'ok EIO', f: 'new' }],
      ['write_flags', fail('close', 1), { shown: 'EIO', f: 'Ald_' }],
      ['direct', fail('close', 1), { shown: '16384 EIO', g: 'x'.repeat(16_384) }],
      ['ranges', fail('sync', 1), { shown: 'EIO ok', f: 'new' }],
      ['ranges', fail('sync', 2), { shown: 'ok EIO', f: 'old' }],
      ['locks', fail('lock', 1, 'ENOLCK'), { shown: 'ok ENOLCK ok ok ok ok' }],
      ['optional', fail('allocate', 1, 'ENOSPC'), { shown: 'ENOSPC ok ok ok' }],
      ['optional', fail('xattr', 1, 'ENOSPC'), { shown: 'ok ok ENOSPC ENODATA' }],
      ['whole_disk', fail('sync', 1), { shown: 'EIO EIO ok', f: 'old', g: '___' }],
    ])('%s under %j', async (routine, more, wanted) => expect(await run(routine, more)).toMatchObject(wanted))

    test('a lost overwrite leaves what was synced before it, or a note that this is not known', async () => {
      expect(await run('overwrite_twice', fail('sync', 2))).toMatchObject(
        backend === 'ptrace'
          ? { f: 'one', notes: expect.not.objectContaining({ lostWrite: expect.anything() }) }
          : { notes: { lostWrite: expect.stringContaining('lost write to f') } },
      )
    })

    test('each path is traced as the file that the kernel reached', async () => {
      const { trace, changes } = await run('paths')
      const paths = trace.filter(({ op }) => op === 'write' || op === 'mkdir').map(({ path }) => path)
      expect(paths).toEqual(['d', 'd/in-root', 'f', 'd/by-pid', 'e/sub', 'e/moved', 'e/above'])
      expect([...changes.keys()].sort()).toEqual(['e', 'e/above', 'e/by-pid', 'e/in-root', 'e/link', 'e/moved', 'f'])
    })

    test('what gets past the faults is noted or turned away', async () => {
      const what = backend === 'ptrace' ? 'a descriptor passed over a socket, mknod' : 'mknod'
      expect(await run('unseen')).toMatchObject({
        shown: 'ok ok ENOSYS',
        notes: { unseen: expect.stringContaining(`used ${what},`) },
      })
    })

    test.each([
      ['locks', ['lock: ENOLCK', 'lock: ENOLCK']],
      [
        'optional',
        [
          'allocate: EIO,ENOSPC,ENOTSUP from here on',
          'write: EIO,EINTR',
          'xattr: ENOSPC,ENOTSUP from here on',
          'xattr: ENOTSUP from here on',
        ],
      ],
    ])('a sweep of %s makes only the faults that can happen', async (routine, faults) => {
      const { map } = await runOrSweep(
        scenarioOf(routine, { backend, sweep: { ops: ['lock', 'allocate', 'xattr', 'write'], stdout: false } }),
        {},
      )
      const tried = map.filter(({ cells }) => cells.length > 0)
      expect(tried.map(({ op, cells }) => `${op}: ${cells.map(({ fault }) => fault)}`).sort()).toEqual(faults)
    })

    test.each([
      ['only_copy_file_range', 'ENOSYS for its copy_file_range'],
      ['only_sendfile', 'EINVAL for its sendfile'],
      ['fails_after_fallback', undefined],
    ])('when %s fails without a fault, the reason names a call that was turned away: %s', async (routine, named) => {
      const { reason } = await runOrSweep(scenarioOf(routine, { backend, sweep: true }), {})
      expect(reason).toContain('status 1')
      expect(/iofault gave (.*?),/.exec(reason)?.[1]).toBe(named)
    })

    onPtrace.each([
      ['syncfs_parent', []],
      ['syncfs_pipe', [['ext4 with noauto_da_alloc', 'xfs']]],
      ['syncfs_device', [['ext4 with noauto_da_alloc', 'xfs']]],
      ['exchange', [['ext4', 'xfs']]],
    ])('after %s a power loss empties the file on %j', async (routine, fileSystems) => {
      const more = { backend, sweep: { halt: 'power-loss' }, checks: { atomic: 'f' } }
      const { findings } = await runOrSweep(scenarioOf(routine, more), {})
      const emptied = findings.filter(({ kind, path }) => kind === 'not-atomic' && path === 'f')
      expect(emptied.map(({ halt }) => halt.seenOn)).toEqual(fileSystems)
    })

    onPtrace.each([
      ['mapping', fail('sync', 2), { shown: 'ok ok EIO', f: 'Ald' }],
      ['direct', { faults: { op: 'write', short: 10_000 } }, { shown: '8192 ok' }],
      ['direct', { limits: { space: 5000 } }, { shown: '4096 ok' }],
      ['unnamed', { limits: { space: 4096 } }, { shown: 'ok ok' }],
      ['space', { limits: { space: '16KiB' } }, { shown: 'ok 8192 ENOSPC ok 12288' }],
    ])('%s under %j', async (routine, more, wanted) => expect(await run(routine, more)).toMatchObject(wanted))
  })
}
