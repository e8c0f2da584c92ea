import fs from 'node:fs'
import { expect, test } from 'vitest'
import { runScenario, withFaults } from '../../src/index.ts'
import { folderWith, kindsOf, moduleWith } from '../support/folder.ts'
import { lacksBackend } from '../support/needs.ts'

const WRITE_FAILS = { op: 'write', error: 'EIO' }
const throwing = (make) => (error) => {
  throw make(error)
}

test.each([
  ['a missing property', (error) => error.details.path, true],
  ['a mistake that is wrapped', throwing(() => new Error('failed', { cause: new ReferenceError('x') })), true],
  ['a mistake in a failed result', () => ({ ok: false, error: new TypeError('x') }), true],
  ['the fault as the cause', throwing((cause) => new TypeError('failed', { cause })), false],
  ['the fault under another key', throwing((inner) => Object.assign(new TypeError('failed'), { inner })), false],
  ['the fault in the message', throwing(({ message }) => new TypeError(`failed: ${message}`)), false],
  ['the fault beside a mistake', throwing((error) => new AggregateError([error, new TypeError('x')])), false],
  ["an error of the code's own", throwing(() => new RangeError('failed')), false],
])('%s', async (_, handle, isBroken) => {
  const run = await withFaults({ faults: WRITE_FAILS }, ({ dir }) => {
    try {
      return fs.writeFileSync(`${dir}/out`, 'x')
    } catch (error) {
      return handle(error)
    }
  })
  expect(run.findings).toMatchObject(isBroken ? [{ kind: 'broken-handler', severity: 'warning' }] : [])
})

test('a mistake in a callback is a crash too, and has the line that threw', async () => {
  const run = moduleWith(`export default () => new Promise((done) => fs.writeFile('out', 'x', (error) => {
    done(error && loger.error(error))
  }))`)
  const report = await runScenario({ run, faults: WRITE_FAILS })
  expect(kindsOf(report)).toEqual(['crash', 'broken-handler (warning)'])
  expect(report.findings[1].location).toMatch(/workload.mjs:3:/)
})

test('a mistake that is thrown without any fault is not put down to one', async () => {
  const run = moduleWith("export default () => { try { fs.writeFileSync('out', 'x') } catch {} null.x }")
  expect(await runScenario({ run, faults: WRITE_FAILS, expect: { outcome: 'error' } })).toMatchObject({ findings: [] })
})

test.skipIf(await lacksBackend('ptrace')).each([
  ['loger.error(error)', ['broken-handler (warning)']],
  ["throw new TypeError('failed', { cause: error })", []],
])('a Node command is judged by the error that it prints: %s', async (handler, kinds) => {
  const folder = folderWith({ 'a.cjs': `try { require('fs').writeFileSync('out', 'x') } catch (error) { ${handler} }` })
  const report = await runScenario({ run: { command: [process.execPath, `${folder}/a.cjs`] }, faults: WRITE_FAILS })
  expect(kindsOf(report)).toEqual(kinds)
})
