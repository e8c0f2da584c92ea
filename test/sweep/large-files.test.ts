import fs from 'node:fs'
import path from 'node:path'
import { expect, test } from 'vitest'
import { createEngine } from '../../src/backends/backends.ts'
import { runScenario, sweep } from '../../src/index.ts'
import { fromInput } from '../../src/library/input.ts'
import { Runner } from '../../src/sweep/runner.ts'
import { kindsOf, moduleWith } from '../support/folder.ts'

const SIZE = 5 << 20
const saving = (body = '') =>
  moduleWith(
    `export default () => { try { fs.writeFileSync('out', Buffer.alloc(${SIZE}, 7)) } catch (error) { ${body} } }`,
  )
const inspect = ({ dir }) => fs.existsSync(`${dir}/out`) && fs.readFileSync(`${dir}/out`).lastIndexOf(7)
const ON_CLOSE = { ops: 'close', errors: 'EIO' }

test.each(['memfs', 'real'])('on %s inspect is given a large file without its lost bytes', async (backend) => {
  const { findings } = await sweep({ backend, run: saving(), inspect, sweep: ON_CLOSE })
  expect(findings).toMatchObject([{ kind: 'data-loss', message: expect.stringContaining('-1') }])
})

test('so is verify', async () => {
  const verify = moduleWith("export default () => fs.readFileSync('out').includes(7)")
  const report = await sweep({ backend: 'real', run: saving(), checks: { verify }, sweep: ON_CLOSE })
  expect(kindsOf(report)).toContain('verify-failed')
  expect(report.findings.every(({ unconfirmed }) => !unconfirmed)).toBe(true)
})

test('a large file that setup makes can be the whole of which another is a prefix', async () => {
  const statusWith = async (fill) => {
    const { status } = await runScenario({
      backend: 'real',
      setup: ({ dir }) => fs.writeFileSync(`${dir}/first`, Buffer.alloc(SIZE, 7)),
      run: moduleWith(`export default () => {
        fs.copyFileSync('first', 'second'); fs.writeFileSync('part', Buffer.alloc(${SIZE - 9}, ${fill})) }`),
      expect: { files: { part: { prefixOf: 'second' }, second: { prefixOf: 'first' } } },
    })
    return status
  }
  expect([await statusWith(7), await statusWith(8)]).toEqual(['passed', 'failed'])
})

test('a large file is held on the disk, and only until its run has been checked', async () => {
  const scenario = fromInput({ run: saving(), inspect, faults: { op: 'close', error: 'EIO' } })
  const runner = new Runner(scenario, 'real', await createEngine('real', scenario.config))
  const { bytes, copy } = (await runner.recordFaultFree()).changes.get('out')
  const { run, findings } = await runner.runWith(scenario.faults)
  const held = fs.readdirSync(path.dirname(copy))
  expect([bytes, fs.statSync(copy).size, held.length]).toEqual([undefined, SIZE, 1])
  expect((await runner.check(run, scenario.faults)).findings).toEqual(findings)
  await runner.close()
  expect(fs.existsSync(copy)).toBe(false)
})
