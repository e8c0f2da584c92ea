import fs from 'node:fs'
import { describe, expect, test } from 'vitest'
import { sweep, withFaults } from '../../src/index.ts'
import { iofault, reportOf } from '../support/cli.ts'
import { contentOf, folderWith, kindsOf } from '../support/folder.ts'
import { lacksBackend } from '../support/needs.ts'

const LACKS = { ptrace: await lacksBackend('ptrace') }
const DATA = { 'app/data/db.json': '["one"]', 'app/data/photos/1': 'first' }
const PRELUDE = `const fs = require('fs'), data = __dirname + '/data', db = data + '/db.json'
const next = () => JSON.stringify([...JSON.parse(fs.readFileSync(db)), 'two'])\n`
const IN_PLACE = 'fs.writeFileSync(db, next())'
const replacing = (more = '') => `const temporary = db + '.' + Math.random().toString(36).slice(2, 10)
try {
  const fd = fs.openSync(temporary, 'w')
  try { fs.writeFileSync(fd, Buffer.from(next())); fs.fsyncSync(fd) } finally { fs.closeSync(fd) }
  fs.renameSync(temporary, db)
} catch (error) { fs.rmSync(temporary, { force: true }); throw error }
${more}`

/** Runs iofault on an application that keeps its data beside its code, and checks that the data is unchanged. */
async function reportIn(source, args, files = {}) {
  const cwd = folderWith({ ...DATA, 'app/add.cjs': PRELUDE + source, ...files })
  const before = contentOf(`${cwd}/app`)
  const report = await reportOf(cwd, args)
  expect(contentOf(`${cwd}/app`)).toEqual(before)
  expect(JSON.stringify(report)).not.toMatch(/\$OUTSIDE|sandbox\.(outside\/|private)/)
  return { ...report.scenarios[0], cwd }
}

describe.each(['memfs', 'real', 'ptrace'])('on %s', (backend) => {
  const testHere = test.skipIf(LACKS[backend])
  const sweepApp = (source, ...more) =>
    reportIn(source, ['sweep', 'app/add.cjs', '--outside', 'copy', '--backend', backend, ...more, '--'])

  testHere('a file beside the application is faulted and judged under its own path', async () => {
    const { findings, cwd } = await sweepApp(IN_PLACE, '--ops', 'write')
    expect(findings).toMatchObject([{ kind: 'not-atomic', path: `${cwd}/app/data/db.json` }])
  })

  testHere('a temporary file with a random name is faulted too, and a right program passes', async () => {
    const report = await sweepApp(replacing(), '--ops', 'write,rename', '--strict')
    expect([report.status, report.sweep.calls, report.sweep.unfired]).toEqual(['passed', 2, 0])
  })

  testHere('what only an error path removes is judged too', async () => {
    const source = `try { ${replacing()} } catch { fs.rmSync(data + '/photos', { recursive: true }); process.exit(1) }`
    const { findings, cwd } = await sweepApp(source, '--ops', 'rename', '--errors', 'EIO')
    expect(findings).toContainEqual(
      expect.objectContaining({ severity: 'error', path: expect.stringContaining(`${cwd}/app/data/photos`) }),
    )
  })

  testHere('a sync of the real folder makes a rename in it durable', async () => {
    const files = {
      's.yml': '{ run: { script: app/add.cjs }, inspect: { script: list.cjs }, sweep: { halt: power-loss } }',
      'list.cjs': "console.log(require('fs').readFileSync(__dirname + '/app/data/db.json', 'utf8'))",
    }
    const args = ['run', 's.yml', '--outside', 'copy', '--backend', backend]
    const done = "; fs.writeFileSync(process.env.IOFAULT_CHECKPOINT, '')"
    const halts = async (more) => kindsOf(await reportIn(replacing(more + done), args, files))
    expect(await halts('')).toEqual(['not-durable (warning)'])
    expect(await halts("fs.fsyncSync(fs.openSync(data, 'r'))")).toEqual([])
  })

  testHere('a new folder can be listed, entered and left', async () => {
    const source = `fs.mkdirSync(data + '/new'); process.chdir(data + '/new'); fs.writeFileSync('a', 'x')
      console.log(fs.readdirSync(data).join(), fs.readFileSync('../photos/1', 'utf8'))`
    const scenario = `{ run: { script: app/add.cjs }, expect: { stdout: "db.json,new,photos first\\n" } }`
    const args = ['run', 's.yml', '--outside', 'copy', '--backend', backend]
    expect(await reportIn(source, args, { 's.yml': scenario })).toMatchObject({ status: 'passed', findings: [] })
  })
})

test('setup and inspect work on the copy', async () => {
  const scenario = `
    sandbox: { outside: copy }
    setup: { script: app/add.cjs }
    run: { script: app/add.cjs }
    inspect: { script: app/add.cjs, args: [list] }
    sweep: { ops: write }`
  const source = `if (process.argv[2]) console.log(next()); else ${IN_PLACE}`
  const report = await reportIn(source, ['run', 's.yml'], { 's.yml': scenario })
  expect(kindsOf(report)).toContain('corrupt')
})

test('a saved finding and a baseline hold in another checkout', async () => {
  const args = ['sweep', 'app/add.cjs', '--outside', 'copy', '--strict', '--ops', 'write', '--baseline', 'known.yml']
  const { cwd } = await reportIn(IN_PLACE, [...args, '--save', 'found', '--update-baseline', '--'])
  const moved = `${folderWith()}/checkout`
  fs.renameSync(cwd, moved)
  expect((await iofault(moved, [...args, '--'])).exitCode).toBe(0)
  expect(kindsOf((await reportOf(moved, ['run', 'found'])).scenarios[0])).toEqual(['not-atomic (warning)'])
  expect(fs.readFileSync(`${moved}/app/data/db.json`, 'utf8')).toBe('["one"]')
})

test('a scenario names outside files by their absolute paths, but only with copy', async () => {
  const cwd = folderWith({ ...DATA, 'app/add.cjs': PRELUDE + IN_PLACE })
  const db = `${cwd}/app/data/db.json`
  const scenario = {
    run: { script: 'app/add.cjs' },
    files: { [db]: '[]' },
    faults: { op: 'write', path: `${cwd}/app/*/*.json`, afterBytes: 3, error: 'EIO' },
    checks: { volatile: db },
    expect: { outcome: 'error', files: { [db]: '["t', [`${cwd}/app/data/photos/1`]: 'first' } },
  }
  fs.writeFileSync(`${cwd}/s.yml`, JSON.stringify(scenario))
  const reportWith = async (...args) => (await reportOf(cwd, ['run', 's.yml', ...args])).scenarios[0]
  expect(await reportWith('--outside', 'copy')).toMatchObject({ status: 'passed', mismatches: [] })
  expect((await reportWith()).reason).toMatch(/leaves the sandbox.*unless sandbox.outside is copy/)
  expect(fs.readFileSync(db, 'utf8')).toBe('["one"]')
})

test('strace refuses to make a copy', async () => {
  const report = await reportIn(IN_PLACE, ['sweep', 'app/add.cjs', '--outside', 'copy', '--backend', 'strace', '--'])
  expect(report).toMatchObject({
    status: 'skipped',
    reason: expect.stringContaining('does not support sandbox.outside'),
  })
})

test('functions work on the copy', async () => {
  const db = `${folderWith({ db: 'old' })}/db`
  const options = { sandbox: { outside: 'copy' } }
  const run = () => fs.writeFileSync(db, 'new')
  const inspect = () => fs.readFileSync(db, 'utf8')
  expect(kindsOf(await sweep({ ...options, run, inspect, sweep: { ops: 'write' } }))).toContain('corrupt')
  const once = await withFaults({ ...options, faults: [{ op: 'write', path: db, error: 'EIO' }] }, run)
  expect([once.error.code, once.trace[0].path, inspect()]).toEqual(['EIO', db, 'old'])
})
