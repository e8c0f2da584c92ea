import fs from 'node:fs'
import os from 'node:os'
import path from 'node:path'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { command, losing, passing } from '../support/examples.ts'
import { folderWith, ROOT } from '../support/folder.ts'
import { asOurs, packInto, shellIn } from '../support/user-project.ts'

const FILES = {
  'package.json': '{ "type": "module" }',
  'qa.yml': [passing('passes'), losing('loses'), command('program')].join('---\n'),
  // Every scenario takes longer than this timeout.
  'vitest.config.js': 'export default { test: { testTimeout: 1 } }',
  'io.test.ts': `import fs from 'node:fs'
import { withFaults } from 'iofault'
import { testScenarios } from 'iofault/vitest'
import { expect, test } from 'vitest'

testScenarios('qa.yml', { backend: 'memfs' })
const leak = (dir: string): number => fs.writeSync(fs.openSync(dir + '/a', 'w'), 'x')
test('matchers', async () => {
  const run = withFaults({ faults: [{ op: 'write', error: 'EIO' }] }, ({ dir }) => leak(dir))
  await expect(run).resolves.toHaveFinding('fd-leak', { at: 'io.test.ts:7' })
  expect(await run).not.toPassChecks()
  // @ts-expect-error It takes only the kinds of finding.
  void (() => expect(0).toHaveFinding('dataloss'))
}, 60_000)
test('own assertion', () => withFaults({}, () => expect(1).toBe(2)), 60_000)`,
}

let top: string
let tarball: string
beforeAll(async () => {
  top = fs.mkdtempSync(path.join(os.tmpdir(), 'iofault-test-'))
  tarball = await packInto(top)
})
afterAll(() => fs.rmSync(top, { recursive: true, force: true }))

test.each([
  ['vitest@2', [asOurs('@types/node')]],
  ['vitest@3', [asOurs('@types/node')]],
  ['vitest@4', [asOurs('@types/node')]],
  ['vitest@5', ['@types/node@24', 'node@24']],
])('beside %s it installs, type-checks and runs', async (vitest, others) => {
  const folder = folderWith(FILES)
  const $ = shellIn(folder)
  await $`npm install --no-audit --prefer-offline ${tarball} ${vitest} ${others}`
  const flags = '--noEmit --strict --module nodenext --target esnext --types node'.split(' ')
  const [checked] = await Promise.all([
    $({ reject: false })`${ROOT}/node_modules/.bin/tsc ${flags} io.test.ts`,
    $({ reject: false })`npx vitest run --reporter json --outputFile ran.json`,
  ])
  // Vitest 3 and its own @types/chai both declare `containSubset`.
  expect([checked.stdout.replace(/.*'containSubset'.*\n?/g, ''), checked.stderr]).toEqual(['', ''])
  expect(JSON.parse(fs.readFileSync(`${folder}/ran.json`, 'utf8')).testResults[0].assertionResults).toMatchObject([
    { title: 'passes', status: 'passed' },
    { title: 'loses', status: 'failed', failureMessages: [expect.stringContaining('data-loss')] },
    { title: 'program', status: 'skipped' },
    { title: 'matchers', status: 'passed' },
    { title: 'own assertion', status: 'failed', failureMessages: [expect.stringContaining('expected 1 to be 2')] },
  ])
})
