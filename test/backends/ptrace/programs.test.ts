import { spawn } from 'node:child_process'
import { once } from 'node:events'
import fs from 'node:fs'
import { execa } from 'execa'
import { describe, expect, test } from 'vitest'
import { runScenario, sweep } from '../../../src/index.ts'
import { folderWith, kindsOf, ROOT } from '../../support/folder.ts'
import { lacksBackend, lacksProgram } from '../../support/needs.ts'
import { buildProbe } from '../../support/probe.ts'

const lacksPtrace = await lacksBackend('ptrace')
const probe = lacksPtrace || lacksProgram('cc') ? undefined : buildProbe()
const NOBODY = 65_534

const run = (command, more) => runScenario({ backend: 'ptrace', run: { command }, ...more })
const passes = async (...args) => expect(await run(...args)).toMatchObject({ status: 'passed', mismatches: [] })
const showing = (stdout, files) => ({
  checks: { ignore: ['data-loss', 'wrong-result', 'double-close'] },
  expect: { stdout, files },
})

describe.skipIf(!probe)('system calls', () => {
  test('calls are counted across threads', () =>
    passes([probe, 'threads'], {
      faults: { op: 'write', nth: '7..9', error: 'EIO' },
      ...showing('3 failed', { out: { size: 17 } }),
    }))

  test.each([0, 3, 5])('writev is cut to %d bytes, and its vector comes back unchanged', (short) =>
    passes([probe, 'vector'], {
      faults: { op: 'write', short },
      ...showing(`wrote ${short}, lengths 3 4 2`, { out: 'abcdefghi'.slice(0, short) }),
    }),
  )

  test('a failed close has really closed', () =>
    passes([probe, 'close-twice'], {
      faults: { op: 'close', nth: 1, error: 'EIO' },
      ...showing('then Bad file descriptor'),
    }))

  test('a call that is restarted after a signal counts once', () =>
    passes([probe, 'restart'], { faults: { op: 'read', nth: 2, error: 'EIO' }, ...showing('1 -1') }))

  test('a thread that executes a program hands its descriptors on', () =>
    passes([probe, 'exec-from-thread'], { faults: { op: 'write', error: 'EIO' }, ...showing('failed') }))

  test('a file without a name loses its bytes under the name that it gets', async () => {
    const { findings } = await run([probe, 'unnamed'], { faults: { op: 'close', error: 'EIO' } })
    expect(findings).toMatchObject([{ kind: 'data-loss', path: 'named' }])
  })
})

describe.skipIf(lacksPtrace)('programs', () => {
  test('a pipeline meets the limit on space', () =>
    passes('cat in | tr a b > out', {
      files: { in: { size: 9000 } },
      limits: { space: 5000 },
      expect: { exitCode: 1, files: { out: { size: 5000 } } },
    }))

  test('/dev/stdout leads to the file that it was redirected to', () =>
    passes('cp in /dev/stdout > out', {
      files: { in: 'x' },
      faults: { op: 'write', path: 'out', error: 'EIO' },
      expect: { exitCode: 1 },
    }))

  test('a stopped process stays stopped until it is continued', () =>
    passes("sh -c 'kill -STOP $$; echo second' & sleep 0.3; echo first; kill -CONT $!; wait", {
      expect: { stdout: 'first\nsecond\n' },
    }))

  test('sed -i is atomic under every fault', async () => {
    const scenario = { backend: 'ptrace', files: { f: 'old\n' }, run: { command: ['sed', '-i', 's/old/new/', 'f'] } }
    const report = await sweep({ ...scenario, checks: { atomic: 'f', ignore: 'leftover-file' } })
    expect(report).toMatchObject({ status: 'passed', sweep: { unfired: 0, unsupported: 0 } })
  })

  test.skipIf(lacksProgram('git'))(
    'git reports an object that it could not write, and its repository stays sound',
    () =>
      passes('git init -q . && git add f', {
        files: { f: 'content' },
        faults: { op: 'write', path: '.git/objects/**/tmp_obj_*', error: 'ENOSPC' },
        checks: { verify: { command: 'git fsck' }, ignore: 'leftover-file' },
        expect: { exitCode: 128, files: { '.git/index': { absent: true } } },
      }),
  )

  test.skipIf(lacksProgram('sqlite3'))('sqlite3 keeps its database sound wherever a write or sync fails', async () => {
    const command = ['sqlite3', '-bail', 'db', 'create table t(x); insert into t values (1)']
    const checks = { verify: { command: '[ "$(sqlite3 db "pragma integrity_check")" = ok ]' }, ignore: 'leftover-file' }
    const report = await sweep({
      backend: 'ptrace',
      run: { command },
      checks,
      sweep: { ops: ['write', 'sync'], errors: 'EIO' },
    })
    expect([kindsOf(report), report.sweep.unfired]).toEqual([[], 0])
    expect(report.sweep.runs).toBeGreaterThan(20)
  })

  test("tracing does not take another child's exit", async () => {
    const exits = [1, 2, 3].map((status) => once(spawn('sh', ['-c', `sleep 0.${status}; exit ${status}`]), 'exit'))
    await passes('sleep 0.5')
    expect((await Promise.all(exits)).map(([status]) => status)).toEqual([1, 2, 3])
  })

  test('it needs no privileges', async () => {
    // Another user may be unable to read the checkout, so that user gets a copy.
    const folder = folderWith({
      's.yml':
        'backend: ptrace\nrun: { command: "id -u > out" }\nfaults: { op: write, error: EIO }\nexpect: { exitCode: 1 }',
    })
    for (const part of ['package.json', 'dist/bundle', 'node_modules/koffi', 'node_modules/@koromix']) {
      if (fs.existsSync(`${ROOT}/${part}`)) fs.cpSync(`${ROOT}/${part}`, `${folder}/${part}`, { recursive: true })
    }
    fs.copyFileSync(process.execPath, `${folder}/node`)
    fs.chmodSync(folder, 0o777)
    const user = process.getuid() === 0 ? { uid: NOBODY, gid: NOBODY } : {}
    const { stdout } = await execa(`${folder}/node`, ['dist/bundle/cli.js', 'run', 's.yml'], {
      cwd: folder,
      env: { TMPDIR: folder },
      ...user,
    })
    expect(stdout).toContain('1 passed')
  })
})
