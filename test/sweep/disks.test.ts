import { expect, test } from 'vitest'
import { runScenario, sweep } from '../../src/index.ts'
import { reportOf } from '../support/cli.ts'
import { folderWith, kindsOf, moduleWith } from '../support/folder.ts'

const FULL_DISK = { ops: 'write', errors: 'ENOSPC' }

test('a full disk fails the backup and the rewrite alike', async () => {
  const run = moduleWith(`export default () => {
    const old = fs.readFileSync('list', 'utf8')
    try { fs.writeFileSync('backup', old) } catch {}
    try { fs.writeFileSync('list', 'a much longer ' + old) } catch (error) { fs.renameSync('backup', 'list'); throw error }
    fs.rmSync('backup')
  }`)
  const { findings } = await sweep({ files: { list: 'old' }, run, sweep: FULL_DISK })
  expect(findings[0]).toMatchObject({ kind: 'not-atomic', faults: [{ path: 'backup', fillsDisk: true }] })
})

test('a workload that frees space may try again', async () => {
  const run = moduleWith(`export default () => {
    try { fs.writeFileSync('out', 'text') } catch { fs.rmSync('spare'); try { fs.writeFileSync('out', 'text') } catch {} }
  }`)
  const scenario = { files: { spare: 'room' }, run, sweep: FULL_DISK, checks: { volatile: 'spare' } }
  expect(kindsOf(await sweep(scenario))).toEqual([])
  expect(kindsOf(await sweep({ ...scenario, files: { spare: 'r' } }))).toEqual(['data-loss'])
})

const moving = (onExdev) =>
  moduleWith(`export default () => {
    const spool = process.env.TMPDIR + '/spool'
    try {
      fs.writeFileSync(spool, fs.readFileSync('list') + ' new', { flush: true })
      try { fs.renameSync(spool, 'list') } catch (error) { if (error.code !== 'EXDEV') throw error; ${onExdev} }
    } finally { fs.rmSync(spool, { force: true }) }
  }`)
const COPIES_OVER = "fs.writeFileSync('list', fs.readFileSync(spool))"
const FILES = { list: 'old' }

test('a move out of $TMPDIR is also swept as a copy, and the saved scenario has that layout', async () => {
  const cwd = folderWith({ 'data/list': 'old' })
  const flags = ['--fixture', 'data', '--ops', 'write', '--save', 'saved']
  const [swept] = (await reportOf(cwd, ['sweep', moving(COPIES_OVER).module, ...flags])).scenarios
  expect(swept).toMatchObject({ status: 'failed', findings: [{ kind: 'not-atomic', faults: [{ path: 'list' }] }] })
  expect(swept.findings[0].message).toContain('with $TMPDIR on another file system')
  expect(kindsOf((await reportOf(cwd, ['run', 'saved'])).scenarios[0])).toEqual(['not-atomic (warning)'])
})

test('so are its halts, unless the scenario says where $TMPDIR is', async () => {
  const scenario = { files: FILES, run: moving(COPIES_OVER), sweep: { halt: 'kill' } }
  expect(kindsOf(await sweep(scenario))).toEqual(['not-atomic'])
  expect(kindsOf(await sweep({ ...scenario, sandbox: { separateTmp: false } }))).toEqual([])
})

test('a workload that reports EXDEV passes, with a note', async () => {
  const report = await sweep({ files: FILES, run: moving('throw error'), sweep: FULL_DISK })
  expect(report).toMatchObject({ status: 'passed', notes: [expect.stringContaining('not tried: $TMPDIR on another')] })
})

test('the EXDEV of a separate $TMPDIR is no fault, and a rename within it succeeds', async () => {
  const run = moving("fs.renameSync(spool, spool + '2'); fs.rmSync(spool + '2')")
  const { trace } = await runScenario({ files: FILES, run, sandbox: { separateTmp: true } }, { trace: true })
  const renames = trace.filter(({ op }) => op === 'rename').map(({ error, fault }) => [error, fault])
  expect(renames).toEqual([
    ['EXDEV', undefined],
    [undefined, undefined],
  ])
})
