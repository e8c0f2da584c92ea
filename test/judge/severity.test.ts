import fs from 'node:fs'
import { expect, test } from 'vitest'
import { loadScenarios, runScenario, sweep } from '../../src/index.ts'
import { iofault, reportOf } from '../support/cli.ts'
import { folderWith } from '../support/folder.ts'

const CHMOD_FAILS = { op: 'chmod', error: 'EIO' }
const source = (mode) => `import fs from 'node:fs'
export default ({ dir }) => { try { fs.chmodSync(dir + '/a', ${mode}) } catch {} }`

function changingModeTo(mode) {
  return { files: { a: 'text' }, run: { module: `${folderWith({ 'w.mjs': source(mode) })}/w.mjs` } }
}

const summaryOf = ({ status, findings }) => [status, ...findings.map(({ kind, severity }) => `${kind} ${severity}`)]

test('a sweep fails on an error, and on a warning only if it is strict', async () => {
  const harmless = changingModeTo(0o755)
  expect(summaryOf(await sweep(changingModeTo(0o600)))).toEqual(['failed', 'wrong-mode error'])
  expect(summaryOf(await sweep(harmless))).toEqual(['passed', 'wrong-mode warning'])
  const strict = await sweep({ ...harmless, checks: { strict: true } })
  expect([strict.strict, ...summaryOf(strict)]).toEqual([true, 'failed', 'wrong-mode warning'])
})

test.each([
  [{}, 'passed'],
  [{ checks: { strict: true } }, 'failed'],
  [{ expect: { findings: 'wrong-mode' } }, 'passed'],
  [{ expect: { findings: 'wrong-mode' }, checks: { strict: true } }, 'passed'],
  [{ expect: { findings: 'data-loss' } }, 'failed'],
])('with faults, what an opt-in check finds is a warning: %j', async (more, status) => {
  const report = await runScenario({ ...changingModeTo(0o600), faults: CHMOD_FAILS, ...more })
  expect(summaryOf(report)).toEqual([status, 'wrong-mode warning'])
})

test('a saved warning fails until it is fixed', async () => {
  const cwd = folderWith({ 'w.mjs': source(0o755), 'data/a': 'text' })
  const swept = await reportOf(cwd, ['sweep', 'w.mjs', '--fixture', 'data', '--save', 'found'])
  expect(swept.exitCode).toBe(0)
  const replay = async () => (await runScenario((await loadScenarios(`${cwd}/found`))[0])).status
  expect(await replay()).toBe('failed')
  fs.writeFileSync(`${cwd}/w.mjs`, source(0o755).replace('catch {}', 'finally {}'))
  expect(await replay()).toBe('passed')
})

test('every reporter shows a warning as one, and --strict makes it fail', async () => {
  const cwd = folderWith({ 'w.mjs': source(0o755), 'data/a': 'text' })
  const files = ['pretty', 'junit', 'github', 'html']
  async function reports(...flags) {
    const reporters = files.flatMap((name) => ['--reporter', `${name}=${name}.out`])
    const { exitCode } = await iofault(cwd, ['sweep', 'w.mjs', '--fixture', 'data', ...reporters, ...flags])
    return [exitCode, ...files.map((name) => fs.readFileSync(`${cwd}/${name}.out`, 'utf8'))]
  }
  expect(await reports()).toEqual([
    0,
    expect.stringMatching(/^PASS.*! warning.*wrong-mode \(warning\).*1 passed; 1 with warnings/s),
    expect.stringMatching(/failures="0".*<system-out>wrong-mode \(warning\)/s),
    expect.stringMatching(/^::warning file=w.mjs,line=2/),
    expect.stringContaining('<button class="warning"'),
  ])
  expect(await reports('--strict')).toEqual([
    1,
    expect.stringMatching(/^FAIL.*wrong-mode \(warning, strict\).*replay:.*--strict/s),
    expect.stringMatching(/<failure message="wrong-mode/),
    expect.stringMatching(/^::error file=w.mjs,line=2/),
    expect.stringContaining('<button class="mishandled"'),
  ])
})
