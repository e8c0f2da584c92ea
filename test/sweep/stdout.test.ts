import { describe, expect, test } from 'vitest'
import { runScenario, sweep } from '../../src/index.ts'
import { reportOf } from '../support/cli.ts'
import { folderWith, kindsOf, moduleWith } from '../support/folder.ts'
import { lacksBackend } from '../support/needs.ts'

const lacksPtrace = await lacksBackend('ptrace')
const FULL = { op: 'write', path: '/dev/stdout', error: 'ENOSPC' }

describe.skipIf(lacksPtrace)('a command', () => {
  test.each([
    [[], 'echo hi; true', ['wrong-result']],
    [[], 'echo $$ hi; true', ['wrong-result']],
    [[], 'echo hi > /dev/stdout; true', ['wrong-result']],
    [[], 'echo hi | cat', []],
    [['--no-stdout'], 'test -e a; echo hi; true', []],
    [[], 'mkdir a || exit; echo hi; true', []],
    [['--stdout'], 'mkdir a || exit; echo hi; true', ['wrong-result']],
  ])('%j %s', async (flags, script, kinds) => {
    const { exitCode, scenarios } = await reportOf(folderWith(), ['sweep', ...flags, '--', 'sh', '-c', script])
    expect([exitCode, kindsOf(scenarios[0])]).toEqual([kinds.length, kinds])
  })

  test('that uses no file is told that only its output was tested', async () => {
    const { notes } = await sweep({ run: { command: ['cat'], stdin: 'text' } })
    expect(notes).toEqual([expect.stringContaining('--no-stdout'), expect.stringContaining('no file was tested')])
  })

  test('meets a fault on standard output only from a rule that names it', async () => {
    const report = await runScenario({
      run: { command: 'echo one; echo two > a; echo three' },
      faults: [
        { op: 'write', nth: 1, error: 'EIO' },
        { ...FULL, nth: 2 },
      ],
      limits: { space: 1 },
      expect: { stdout: 'one\n', files: { a: '' }, exitCode: 1 },
    })
    expect(report).toMatchObject({ status: 'passed', fired: [1, 1] })
  })
})

describe.each(['memfs', 'real', ...(lacksPtrace ? [] : ['ptrace'])])('a module on %s', (backend) => {
  const sweepOf = (source) => sweep({ backend, run: moduleWith(source), sweep: { stdout: true } })

  test('loses what console.log cannot write', async () => {
    const report = await sweepOf("export default () => console.log('some text')")
    expect(kindsOf(report)).toEqual(['wrong-result', 'wrong-result (runtime)'])
  })

  test('is clean if it checks its writes', async () => {
    const report = await sweepOf("export default () => fs.writeFileSync(1, 'some text')")
    expect(report).toMatchObject({ status: 'passed', findings: [], sweep: { calls: 1, unfired: 0 } })
  })
})

test.each([
  [{ run: () => {}, faults: FULL }, /only for a module, a script or a command/],
  [{ run: { command: 'true' }, faults: { ...FULL, op: 'close' } }, /only writes to/],
  [{ run: { command: 'true' }, faults: { ...FULL, path: '/dev/stderr' } }, /leaves the sandbox/],
])('what cannot be faulted is refused: %#', async (scenario, reason) => {
  expect(await runScenario(scenario)).toMatchObject({ status: 'invalid', reason: expect.stringMatching(reason) })
})
