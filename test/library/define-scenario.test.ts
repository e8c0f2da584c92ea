import fs from 'node:fs'
import { execa } from 'execa'
import { expect, test } from 'vitest'
import { ERRNO_NAMES } from '../../src/fs/errno.ts'
import { OP_NAMES } from '../../src/fs/file-system.ts'
import { FINDING_KINDS } from '../../src/judge/finding.ts'
import { BACKENDS } from '../../src/run/backend.ts'
import { folderWith, ROOT } from '../support/folder.ts'

const scenario = (keys) => `defineScenario({ run: { command: 'true' }, ${keys} })`
const list = JSON.stringify

const RIGHT = [
  scenario(`sweep: { ops: ${list(OP_NAMES)}, errors: ${list(ERRNO_NAMES)} }`),
  scenario(`checks: { ignore: ${list(FINDING_KINDS)} }, expect: { findings: ${list(FINDING_KINDS)} }`),
  ...BACKENDS.map((backend) => scenario(`backend: '${backend}'`)),
  scenario("faults: [{ op: ['read', 'write'], nth: ['2..4', 7], short: '50%' }, { op: 'open', delay: '5ms' }]"),
  scenario("files: { a: 'text', b: { size: '4KiB', mode: 644 }, 'c/': null }, timeout: '1s', sweep: true"),
  scenario("expect: { error: 'MY_OWN', outcome: 'error', result: { op: 'any' }, elapsed: { max: '1s' } }"),
  "sweep(defineScenario({ run: ({ dir }) => dir.length, faults: { op: 'write', error: 'EIO' } }))",
  "runScenario(defineScenario({ run: { module: 'a.js', args: { op: 'any' } } }))",
  "withFaults(defineScenario({ backend: 'real', checks: { ignore: 'hang' } }), () => 1)",
  "createFaultFs(defineScenario({ faults: { op: 'mkdir', error: 'EDQUOT' } }))",
  // The released signatures accept any string.
  "runScenario({ run: { command: 'true' }, backend: String(1), faults: { op: String(1), error: String(1) } })",
]

const WRONG = [
  scenario("faults: { op: 'wirte', error: 'EIO' }"),
  scenario("faults: [{ op: ['read', 'wirte'], error: 'EIO' }]"),
  scenario("faults: [{ op: 'write', error: 'ENOSPACE' }]"),
  scenario("faults: [{ op: 'write', eror: 'EIO' }]"),
  scenario("sweep: { ops: 'wirte' }"),
  scenario("sweep: { errors: ['EOI'] }"),
  scenario("checks: { ignore: ['fdleak'] }"),
  scenario("expect: { findings: 'dataloss' }"),
  scenario("expect: { outcome: 'sucess' }"),
  scenario("backend: 'memory'"),
  scenario('fualts: []'),
  "defineScenario({ run: { modul: 'a.js' } })",
  'defineScenario({ run: ({ dir }) => dir.toFixed() })',
  "defineScenario({ faults: { op: 'wirte', error: 'EIO' } })",
  "defineScenario({ checks: { ignore: 'fdleak' } })",
  "defineScenario({ backend: 'ptrace' })",
  'runScenario(defineScenario({ seed: 1 }))',
]

test('defineScenario compiles with every word of the tables, and with no misspelt one', async () => {
  const lines = [
    "import { createFaultFs, defineScenario, runScenario, sweep, withFaults } from 'iofault'",
    ...RIGHT,
    ...WRONG,
  ]
  const cwd = folderWith({ 'a.cts': lines.join('\n') })
  fs.mkdirSync(`${cwd}/node_modules`)
  fs.symlinkSync(ROOT, `${cwd}/node_modules/iofault`)
  fs.symlinkSync(`${ROOT}/node_modules/@types`, `${cwd}/node_modules/@types`)
  const flags = '--noEmit --strict --skipLibCheck --module node16 --target es2023 --types node'.split(' ')
  const { stdout } = await execa(`${ROOT}/node_modules/.bin/tsc`, [...flags, 'a.cts'], { cwd, reject: false })
  const refused = [...stdout.matchAll(/^a\.cts\((\d+),/gm)].map(([, line]) => lines[line - 1])
  expect([...new Set(refused)], stdout).toEqual(WRONG)
})
