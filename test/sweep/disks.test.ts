import { expect, test } from 'vitest'
import { sweep } from '../../src/index.ts'
import { kindsOf, moduleWith } from '../support/folder.ts'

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
