import fs from 'node:fs'
import { pathToFileURL } from 'node:url'
import { execa } from 'execa'
import { expect, test } from 'vitest'
import { runScenario, sweep, withFaults } from '../../src/index.ts'
import '../../src/vitest.ts'
import { command, invalid, losing, passing } from '../support/examples.ts'
import { folderWith, ROOT, workload } from '../support/folder.ts'

const saving = (name) => ({ run: { module: workload('save.mjs'), export: name } })

test('the matchers judge a sweep, and a failed one prints the story', async () => {
  const [clean, broken] = await Promise.all([sweep(saving('carefully')), sweep(saving('ignoringTheCount'))])
  expect(clean).toPassChecks()
  expect(broken).toHaveFinding('data-loss', { at: 'save.mjs:33' })
  expect(broken).not.toHaveFinding('data-loss', { at: 'other.mjs' })
  expect(() => expect(broken).toPassChecks()).toThrow(/data-loss: reported success.*◀ cut short/s)
  expect(() => expect(clean).toHaveFinding('fd-leak')).toThrow('expected a fd-leak finding')
})

test('the matchers judge a withFaults run', async () => {
  const faults = { op: 'write', error: 'EIO' }
  const run = await withFaults({ faults }, ({ dir }) => fs.writeSync(fs.openSync(`${dir}/a`, 'w'), 'x'))
  expect(run).toHaveFinding('fd-leak')
  expect(() => expect(run).toPassChecks()).toThrow(/fd-leak.*EIO +◀ injected/s)
})

test('`at` is met by the location or by any frame of the stack', () => {
  const finding = { kind: 'fd-leak', message: '', location: 'lib/write.js:3:1', stack: ['app/save.js:14:9'] }
  const report = { name: 'save', status: 'failed', findings: [finding] }
  expect(report).toHaveFinding('fd-leak', { at: 'write.js:3' })
  expect(report).toHaveFinding('fd-leak', { at: 'save.js:14' })
  expect(report).not.toHaveFinding('fd-leak', { at: 'save.js:15' })
  expect(report).not.toHaveFinding('hang', { at: 'save.js:14' })
})

test('not even a negated matcher holds for what was never checked', async () => {
  const [unrun, run] = await Promise.all([runScenario({ run: {} }), runScenario(saving('carefully'))])
  expect(() => expect(unrun).not.toHaveFinding('hang')).toThrow('nothing was checked')
  expect(() => expect(run).not.toHaveFinding('dataloss')).toThrow('not a kind of finding')
  expect(() => expect(Promise.resolve(run)).not.toPassChecks()).toThrow('is an await missing?')
})

test('testScenarios makes a test of each scenario, and fails where there is none', async () => {
  const entry = JSON.stringify(pathToFileURL(`${ROOT}/dist/vitest.js`))
  const suite = (folder) => `import { testScenarios } from ${entry}; testScenarios('${folder}', { backend: 'memfs' })`
  const cwd = folderWith({
    'qa/s.yml': [passing('passes'), losing('loses'), invalid('typo'), command('program')].join('---\n'),
    'empty/notes.txt': '',
    'a.test.mjs': suite('qa'),
    'b.test.mjs': suite('empty'),
  })
  const vitest = [`${ROOT}/node_modules/vitest/vitest.mjs`, 'run', '--reporter', 'json']
  const { testResults } = JSON.parse((await execa(process.execPath, vitest, { cwd, reject: false })).stdout)
  const [qa, empty] = testResults.toSorted((a, b) => a.name.localeCompare(b.name))
  expect(qa.assertionResults).toMatchObject([
    { title: 'passes', status: 'passed' },
    { title: 'loses', status: 'failed', failureMessages: [expect.stringMatching(/data-loss.*replay: npx iofault/s)] },
    { title: 'typo', status: 'failed', failureMessages: [expect.stringContaining('did you mean write?')] },
    { title: 'program', status: 'skipped' },
  ])
  expect(empty.status).toBe('failed')
})
