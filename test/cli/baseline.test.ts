import fs from 'node:fs'
import { expect, test } from 'vitest'
import { iofault, reportOf } from '../support/cli.ts'
import { losing, passing } from '../support/examples.ts'
import { folderWith } from '../support/folder.ts'

const careless = (name) =>
  `  { const fd = fs.openSync('${name}', 'w'); try { fs.writeSync(fd, '${name}') } finally { fs.closeSync(fd) } }`
const moduleOf = (...lines) => ["import fs from 'node:fs'", 'export default () => {', ...lines, '}'].join('\n')
const KNOWN = ['--baseline', 'known.yml']

test('a finding stays accepted in another folder, on another line and backend, and a new one beside it fails', async () => {
  const first = folderWith({ 'w.mjs': moduleOf(careless('old')) })
  expect((await iofault(first, ['sweep', 'w.mjs', ...KNOWN, '--update-baseline'])).exitCode).toBe(0)
  const known = fs.readFileSync(`${first}/known.yml`, 'utf8')
  expect(known).toMatch(/scenario: w.mjs\n +kind: data-loss\n.*code: .*writeSync/s)

  const second = folderWith({ 'known.yml': known, 'w.mjs': moduleOf('', careless('old'), careless('new')) })
  const { exitCode, scenarios } = await reportOf(second, ['sweep', './w.mjs', ...KNOWN, '--backend', 'real'])
  const accepted = Object.fromEntries(scenarios[0].findings.map(({ path, accepted }) => [path, accepted === true]))
  expect([exitCode, accepted]).toEqual([1, { old: true, new: false }])
})

test('a baseline may lie among the scenarios', async () => {
  const folder = folderWith({ 's.yml': losing('loses') })
  await iofault(folder, ['run', '.', ...KNOWN, '--update-baseline'])
  expect(await reportOf(folder, ['run', '.', ...KNOWN])).toMatchObject({
    exitCode: 0,
    scenarios: [{ status: 'passed', mismatches: [], findings: [{ accepted: true }] }],
  })
})

test.each([
  [['--update-baseline'], 'name the baseline'],
  [KNOWN, 'add --update-baseline to write it'],
  [['--baseline', 's.yml', '--update-baseline'], 's.yml:1:1: this is not a baseline'],
])('%j is refused before anything runs', async (flags, cause) => {
  const folder = folderWith({ 's.yml': passing('a') })
  const { exitCode, stderr } = await iofault(folder, ['run', 's.yml', ...flags])
  expect([exitCode, stderr]).toEqual([2, expect.stringContaining(cause)])
  expect(fs.readFileSync(`${folder}/s.yml`, 'utf8')).toBe(passing('a'))
})
