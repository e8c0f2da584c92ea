import fs from 'node:fs'
import { expect, test } from 'vitest'
import { runScenario, sweep } from '../../src/index.ts'
import { reportOf } from '../support/cli.ts'
import { folderWith, kindsOf, moduleWith } from '../support/folder.ts'

const FILES = { old: 'old text' }

test.each(
  Object.entries({
    'a temporary file that the next run takes over': [
      "fs.writeFileSync('tmp', 'text'); fs.renameSync('tmp', 'out')",
      'leftover-file (warning)',
      'reuses or removes it',
    ],
    'a lock that keeps the next run out': [
      "fs.closeSync(fs.openSync('lock', 'wx')); fs.writeFileSync('out', 'text'); fs.rmSync('lock')",
      'leftover-file',
      'the next run fails because of it: EEXIST',
    ],
    'a lock that is broken once its process has gone': [
      `const isAlive = (pid) => { try { return pid > 0 && process.kill(pid, 0) } catch { return false } }
      if (fs.existsSync('lock') && isAlive(Number(fs.readFileSync('lock', 'utf8')))) throw new Error('locked')
      fs.writeFileSync('lock', String(process.pid).padStart(64)); fs.appendFileSync('out', 'text'); fs.rmSync('lock')`,
      'leftover-file (warning)',
      'the next run',
    ],
    'a file named for its process': [
      "fs.writeFileSync('tmp.' + process.pid, 'text'); fs.renameSync('tmp.' + process.pid, 'out')",
      'leftover-file',
      'each such failure leaves one more',
    ],
    'a file that only a failure makes, under the first free name': [
      `try { fs.appendFileSync('old', 'text') } catch (error) {
        fs.symlinkSync('old', 'failed' + fs.readdirSync('.').length); throw error
      }`,
      'leftover-file',
      'each such failure leaves one more',
    ],
    'the same under one name': [
      `try { fs.appendFileSync('old', 'text') } catch (error) {
        fs.closeSync(fs.openSync('failed', 'w')); throw error
      }`,
      'leftover-file (warning)',
      'do not pile up',
    ],
    'a random name that the output gives': [
      `const name = 'tmp' + String(Math.random()).slice(2)
      try { fs.writeFileSync(name, 'text') } catch (error) { console.error('kept', name); throw error }
      fs.renameSync(name, 'out')`,
      'leftover-file (warning)',
      'the workload printed its name',
    ],
    'a file that is read, and then made from nothing': [
      "fs.readFileSync('old'); fs.writeFileSync('old', 'what the cache holds')",
      'not-atomic (warning)',
      'the next run repairs old',
    ],
    'an input that is removed before its product is written': [
      "const text = fs.readFileSync('old'); fs.rmSync('old'); fs.writeFileSync('out', text + '!')",
      'data-loss',
      'which replaces it, is incomplete',
    ],
    'a stale marker that is read and removed': [
      "if (fs.existsSync('old')) { fs.readFileSync('old'); fs.rmSync('old') } fs.writeFileSync('out', 'text')",
      'data-loss (warning)',
      'same output without it',
    ],
  }),
)('%s', async (_, [body, kind, says]) => {
  const run = moduleWith(`export default () => { ${body} }`)
  const report = await sweep({ files: FILES, run, sweep: { ops: 'write', errors: 'ENOSPC' } })
  expect(kindsOf(report)).toEqual([kind])
  expect(report.findings[0].message).toContain(says)
})

const LOGS_AHEAD = `export default () => {
  const apply = () => { fs.appendFileSync('old', fs.readFileSync('log')); fs.rmSync('log') }
  if (fs.existsSync('log')) apply()
  fs.writeFileSync('log', 'more')
  try { apply() } catch {}
}`

test('other bytes beside a log that the next run consumes are a warning, but only in a sweep', async () => {
  const scenario = { files: FILES, run: moduleWith(LOGS_AHEAD) }
  const swept = await sweep({ ...scenario, sweep: { ops: 'read', errors: 'EIO' }, checks: { ignore: 'leftover-file' } })
  expect(swept.findings[0].message).toContain('the next run repairs it')
  const directed = await runScenario({ ...scenario, faults: { op: 'read', error: 'EIO' } })
  expect(kindsOf(directed)).toEqual(['data-loss', 'leftover-file'])
})

test('next runs take turns with the sweep in two processes', async () => {
  const log = `${folderWith()}/processes`
  const run = moduleWith(`export default () => {
    fs.appendFileSync(${JSON.stringify(log)}, process.pid + '\\n')
    fs.writeFileSync('tmp', 'text'.repeat(5000), { flush: true }); fs.renameSync('tmp', 'out')
  }`)
  const report = await sweep({ run, checks: { ignore: ['outside-write'] } }, { jobs: 1 })
  expect(kindsOf(report)).toEqual(['leftover-file (warning)'])
  // The third process is the fresh one that confirms the finding.
  expect(new Set(fs.readFileSync(log, 'utf8').trim().split('\n')).size).toBe(3)
})

const STORES = `export default () => {
  const saves = fs.existsSync('store') ? JSON.parse(fs.readFileSync('store', 'utf8')) : []
  fs.writeFileSync('TARGET', JSON.stringify([...saves, 'one'])); RENAME
}`

test('the next run reads a new file, and the saved scenario shows the same', async () => {
  const run = moduleWith(STORES.replace('TARGET', 'store').replace('RENAME', ''))
  const folder = folderWith()
  const [swept] = (await reportOf(folder, ['sweep', run.module, '--ops', 'write', '--save', 'saved'])).scenarios
  expect(swept.findings).toMatchObject([{ kind: 'corrupt', severity: 'error', path: 'store' }])
  const [replayed] = (await reportOf(folder, ['run', 'saved'])).scenarios
  expect(replayed).toMatchObject({ status: 'failed', findings: [{ kind: 'corrupt' }] })
})

test('a next run that fails judges a halt, and one that succeeds does not', async () => {
  const killed = (source) => sweep({ run: moduleWith(source), sweep: { halt: 'kill' } })
  const torn = await killed(STORES.replace('TARGET', 'store').replace('RENAME', ''))
  expect(torn).toMatchObject({ status: 'failed', findings: [{ kind: 'corrupt' }] })
  const locked = await killed(
    "export default () => { fs.mkdirSync('lock'); fs.appendFileSync('log', 'a'); fs.rmdirSync('lock') }",
  )
  expect(locked.findings[0].message).toContain('after a kill lock is left behind, and the next run fails: EEXIST')
  const whole = await killed(STORES.replace('TARGET', 'tmp').replace('RENAME', "fs.renameSync('tmp', 'store')"))
  expect(whole).toMatchObject({ status: 'invalid', reason: expect.stringContaining('add inspect') })
})

test('trees that differ only in the bytes of a file that is read get a next run each', async () => {
  const run = moduleWith(`export default () => {
    const text = fs.readFileSync('db', 'utf8')
    if (text === 'bba') throw new Error('damaged')
    const fd = fs.openSync('db', 'r+')
    try { for (const at of [0, 1, 2]) fs.writeSync(fd, 'b', at) } finally { fs.closeSync(fd) }
  }`)
  const report = await sweep({ files: { db: 'aaa' }, run, sweep: { ops: 'write', errors: 'EIO' } }, { jobs: 1 })
  expect(report.findings).toMatchObject([{ kind: 'corrupt', faults: [{ nth: 3 }] }])
})
