// These tests must pass on both strace and ptrace.

import fs from 'node:fs'
import { describe, expect, test } from 'vitest'
import { runScenario, sweep } from '../../../src/index.ts'
import { iofault, isRunning } from '../../support/cli.ts'
import { folderWith, kindsOf, workload } from '../../support/folder.ts'
import { lacksBackend, lacksProgram } from '../../support/needs.ts'
import { PATIENT } from '../../support/patient.ts'
import { buildProbe } from '../../support/probe.ts'

const probe = lacksProgram('cc') || process.platform !== 'linux' ? undefined : buildProbe()
const WRITE_FAILS = { op: 'write', error: 'EIO' }

for (const backend of ['strace', 'ptrace']) {
  describe.skipIf(await lacksBackend(backend))(backend, () => {
    const run = (command, more, options) =>
      runScenario({ ...PATIENT, backend, files: { in: 'hello' }, run: { command }, ...more }, options)
    const passes = async (...args) => expect(await run(...args)).toMatchObject({ status: 'passed', mismatches: [] })

    test('arguments, environment and input arrive exactly, without a shell', async () => {
      await passes(['printf', '%s|', '$HOME; *', '', "'"], { expect: { stdout: "$HOME; *||'|" } })
      await passes(undefined, {
        run: { command: ['printenv', 'odd.name', 'IOFAULT_SCENARIO_DIR'], env: { 'odd.name': 'a b' } },
        expect: { stdout: `a b\n${process.cwd()}\n` },
      })
      await passes(undefined, { run: { command: 'cat', stdin: 'typed' }, expect: { stdout: 'typed' } })
    })

    test('a program that is not there makes the scenario invalid', async () => {
      expect(await run(['no-such-program'])).toMatchObject({
        status: 'invalid',
        reason: expect.stringContaining('was not found'),
      })
    })

    test('the trace follows children, dup and chdir, for any bytes in a name', async () => {
      const { trace } = await run(
        `mkdir d && cd d && cat ../in > "$(printf 'a\\377"<,)')" && mv a* b`,
        {},
        { trace: true },
      )
      const told = trace
        .filter(({ op }) => ['write', 'rename'].includes(op))
        .map(({ op, path, dest, moved }) => [op, path, dest ?? moved])
      expect(told).toEqual([
        ['write', 'd/a\udcff"<,)', 5],
        ['rename', 'd/a\udcff"<,)', 'd/b'],
      ])
    })

    test('bytes lost by a failed close stay lost through a rename', async () => {
      const report = await run('cp in part; mv part out', { faults: { op: 'close', path: 'part', error: 'EIO' } })
      expect(report.findings).toMatchObject([
        { kind: 'data-loss', path: 'out', message: expect.stringContaining('lost 5 of its 5 bytes') },
      ])
    })

    test('a delay takes its time', () =>
      passes(['cat', 'in'], { faults: { op: 'read', nth: 1, delay: '200ms' }, expect: { elapsed: { min: 200 } } }))

    test("a child's death by a signal is its parent's business, and SIGPIPE is not ignored", () =>
      passes('(yes; echo $? > status) | head -1', { expect: { outcome: 'success', files: { status: '141\n' } } }))

    test('output past what is kept is still compared', async () => {
      const report = await run('head -c 3000000 /dev/zero; cat in; true', { faults: { op: 'read', error: 'EIO' } })
      expect(kindsOf(report)).toEqual(['wrong-result'])
    })

    test.each([
      ['the timeout', 'wait', 'hang'],
      ["the top process's exit", 'true', 'success'],
    ])('%s ends even a process that has left the session', async (_, last, outcome) => {
      const pidFile = `${folderWith()}/pid`
      const report = await run(`setsid sleep 600 & echo $! > ${pidFile}; ${last}`, {
        timeout: last === 'wait' ? '3s' : '1m',
      })
      expect(report.outcome).toBe(outcome)
      expect(isRunning(Number(fs.readFileSync(pidFile, 'utf8')))).toBe(false)
    })

    test.each(backend === 'ptrace' ? ['SIGINT', 'SIGKILL'] : ['SIGINT'])(
      '%s to the harness leaves no process behind',
      async (signal) => {
        const folder = folderWith({
          's.yml':
            'timeout: 1m\nrun: { command: "sleep 600 & kill -STOP $!; echo $! > $IOFAULT_SCENARIO_DIR/pid; wait" }',
        })
        const harness = iofault(folder, ['run', 's.yml', '--backend', backend], { env: { TMPDIR: folder } })
        const readPid = () => Number(fs.readFileSync(`${folder}/pid`, 'utf8'))
        await expect.poll(readPid, { timeout: 120_000 }).toBeGreaterThan(0)
        harness.kill(signal)
        await harness
        await expect.poll(() => isRunning(readPid())).toBe(false)
        if (signal === 'SIGINT') expect(fs.readdirSync(folder)).toEqual(['pid', 's.yml'])
      },
    )

    test("a module's finding has its line, and Node's own bug its origin", async () => {
      const leak = await runScenario({
        backend,
        run: { module: workload('save.mjs'), export: 'withoutFinally' },
        faults: WRITE_FAILS,
      })
      expect(leak.findings).toMatchObject([{ kind: 'fd-leak', location: expect.stringContaining('save.mjs:') }])
      const aborting = {
        files: { 'in.txt': 'x' },
        run: { module: workload('api-tour.mjs'), export: 'readText' },
        faults: { op: 'close', error: 'EIO' },
      }
      expect(kindsOf(await runScenario({ backend, ...aborting }))).toEqual(['crash (runtime)'])
    })

    test('a parallel sweep of cp is clean', async () => {
      const report = await sweep(
        { backend, files: { in: 'hello' }, run: { command: ['cp', 'in', 'out'] } },
        { jobs: 3 },
      )
      expect(report).toMatchObject({ status: 'passed', sweep: { unfired: 0 } })
      expect(report.sweep.runs).toBeGreaterThan(15)
    })

    describe.skipIf(!probe)('in a static binary', () => {
      test('a descriptor is followed through openat, a duplicate and a rename', async () => {
        await passes([probe, 'relative'], {
          faults: { ...WRITE_FAILS, path: 'b' },
          checks: { ignore: ['data-loss', 'wrong-result'] },
          expect: { stdout: '-1' },
        })
      })

      test('a second close is found', async () => {
        expect(kindsOf(await run([probe, 'close-twice'], { faults: { op: 'close', nth: 1, error: 'EIO' } }))).toContain(
          'double-close',
        )
      })

      test('the report says that mmap was not covered', async () => {
        expect((await run([probe, 'map'])).notes).toEqual(['I/O through mmap was not covered: the workload mapped in'])
      })
    })
  })
}
