import fs from 'node:fs'
import { execa } from 'execa'
import { describe, expect, test } from 'vitest'
import { whenOfRule } from '../../../src/backends/strace/when.ts'
import { runScenario, sweep } from '../../../src/index.ts'
import { ruleSchema, toRule } from '../../../src/scenario/schema/rule-schema.ts'
import { iofault } from '../../support/cli.ts'
import { folderWith, moduleWith } from '../../support/folder.ts'
import { lacksBackend } from '../../support/needs.ts'

test.each([
  [{ nth: 3 }, '3'],
  [{ nth: '3+' }, '3+1'],
  [{ nth: [1, 3] }, '1..3+2'],
  [{ every: 4 }, '4+4'],
  [{ every: 2, nth: '5+', times: 3 }, '6..10+2'],
  [{ nth: [1, 2, 4] }, undefined],
  [{ nth: [1, '3+'] }, undefined],
  [{ nth: 70_000 }, undefined],
])('%j is when=%s', (rule, when) => {
  expect(whenOfRule(toRule(ruleSchema.parse({ op: 'write', error: 'EIO', ...rule })))).toBe(when)
})

describe.skipIf(await lacksBackend('strace'))('under strace', () => {
  const DD = ['dd', 'if=in', 'of=out', 'bs=1', 'status=none']
  const run = (command, more, options) =>
    runScenario({ backend: 'strace', files: { in: 'hello' }, run: { command }, ...more }, options)
  const writeFails = (more) => ({ op: 'write', error: 'EIO', ...more })

  test.each([
    [DD, { faults: { op: 'write', short: 1 } }, 'rule 1: strace cannot apply short'],
    [DD, { limits: { space: 1 } }, 'strace cannot apply limits'],
    [
      DD,
      { faults: [writeFails({ nth: 1, error: 'EINTR' }), writeFails({ nth: 3 })] },
      'rule 2: strace cannot give one system call two different faults',
    ],
    [['sed', '-i', 's/h/j/', 'in'], { faults: writeFails() }, 'rule 1: strace cannot match a name that varies'],
    [
      'for i in 1 2 3; do cat in >> out; done',
      { faults: writeFails({ nth: 2 }) },
      'rule 1: strace also hit write 1 of out',
    ],
    ['cp in out || echo failed > log', { faults: writeFails() }, 'rule 1: strace could not watch log'],
  ])('%j with %j is refused, and ptrace is named', async (command, more, why) => {
    const { status, reason } = await run(command, more)
    expect([status, reason]).toEqual(['invalid', expect.stringMatching(new RegExp(`${why}.*use the backend ptrace`))])
  })

  test('a count across files that share a system call with others is found by its position', async () => {
    const faults = [
      { op: 'read', path: 'in', nth: 3, error: 'EINTR' },
      { op: 'close', path: 'out', nth: 2, error: 'EIO' },
    ]
    expect(await run(DD, { faults, expect: { exitCode: 1 } })).toMatchObject({ status: 'passed', fired: [1, 1] })
  })

  test('what the filter hides is unchecked, and cannot be expected', async () => {
    const scenario = {
      backend: 'strace',
      files: { 'src/f{1..2}': 'x' },
      run: { copy: { from: 'src', to: 'dst' } },
      faults: writeFails({ path: 'dst/f1' }),
    }
    const report = await runScenario({ ...scenario, expect: { peakOpenFiles: { max: 9 } } })
    expect(report.unchecked).toEqual(['wrong-progress', 'double-close', 'use-after-close', 'fd-leak'])
    expect(report.mismatches.map(({ key }) => key)).toEqual(['peakOpenFiles'])
  })

  test('a sweep counts the faults that it cannot make', async () => {
    const report = await sweep({
      backend: 'strace',
      files: { in: 'hello' },
      run: { command: ['cp', 'in', 'out'] },
      sweep: { ops: 'write' },
    })
    expect(report.sweep).toEqual({ calls: 1, runs: 3, unsupported: 3, sampledOut: 0, unfired: 0 })
  })

  test('a sweep gives each reason for leaving faults out once, as a whole sentence', async () => {
    const report = await sweep({
      backend: 'strace',
      run: { command: 'for n in 1 2 3; do sh -c "echo $n >> out"; done; echo 4 > other' },
      sweep: { ops: 'write', errors: 'EIO' },
    })
    expect(report.notes.filter((note) => note.includes('each thread'))).toEqual([
      expect.stringMatching(/^unsupported: strace cannot single out some calls, because .*; use the backend ptrace$/),
    ])
  })

  test('the command line in a trace can be pasted into a shell', async () => {
    const { commandLine } = await run(['printf', '%s', "it's $HOME\x1b"], {}, { trace: true })
    expect((await execa('bash', ['-c', commandLine.replace(/-o \S+/, '-o /dev/null')])).stdout).toBe("it's $HOME\x1b")
  })
})

test.skipIf(process.platform !== 'linux').each([
  ['missing', undefined, /strace is not installed\n.*apt install strace/],
  ['too old', 'echo strace -- version 4.26', /strace 4.26 is too old\n.*5.10 or newer/],
  [
    'forbidden',
    '[ "$1" = -V ] && echo version 6.1 && exit; echo Operation not permitted >&2; exit 1',
    /Operation not permitted\)\n.*SYS_PTRACE.*ptrace_scope/,
  ],
])('doctor says what to do where strace is %s', async (_, script, advice) => {
  const folder = folderWith()
  if (script) fs.writeFileSync(`${folder}/strace`, `#!/bin/sh\n${script}`, { mode: 0o755 })
  expect((await iofault(folder, ['doctor'], { env: { PATH: folder } })).stdout).toMatch(advice)
})

test.skipIf(await lacksBackend('strace'))('a close that the filter hides is no leak', async () => {
  const run = moduleWith(`export default () => {
    try { fs.writeFileSync('a', 'text') } catch { fs.appendFileSync('a', 'text') }
    fs.writeFileSync('b', 'text')
  }`)
  const faults = { op: 'write', path: 'a', nth: 1, error: 'EIO' }
  expect(await runScenario({ backend: 'strace', run, faults })).toMatchObject({ status: 'passed', findings: [] })
})
