import fs from 'node:fs'
import path from 'node:path'
import { expect, test } from 'vitest'
import { runScenario, sweep } from '../../src/index.ts'
import { trialWith } from '../../src/judge/trial.ts'
import { fromInput } from '../../src/library/input.ts'
import { assess, assessResults } from '../../src/sweep/assess.ts'
import { record } from '../../src/sweep/record.ts'
import { openSession } from '../../src/sweep/session.ts'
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

test.for(['memfs', 'real'])('a text is found across the chunks of a large file on %s', async (backend) => {
  const run = moduleWith(`export default () =>
    fs.writeFileSync('log', Buffer.alloc(${SIZE}).fill('needle', ${(2 << 20) - 3}, ${(2 << 20) + 3}))`)
  const statusWith = async (contains) =>
    (await runScenario({ backend, run, expect: { files: { log: { contains } } } })).status
  expect([await statusWith('needle'), await statusWith('needles')]).toEqual(['passed', 'failed'])
})

test('a large file is held on the disk, and only until its run has been checked', async () => {
  const scenario = fromInput({ run: saving(), inspect, faults: { op: 'close', error: 'EIO' } })
  const session = await record(openSession(scenario, 'real'))
  const { reference } = session
  const { bytes, copy } = reference.faultFree.tree.get('out')
  const assessment = await assess(session, trialWith(reference, { faults: scenario.faults }))
  const held = fs.readdirSync(path.dirname(copy))
  expect([bytes, fs.statSync(copy).size, held.length]).toEqual([undefined, SIZE, 1])
  expect(assessment.findings).toMatchObject([{ kind: 'data-loss' }])
  expect((await assessResults(session, assessment)).findings).toEqual(assessment.findings)
  await session.executor.close()
  expect(fs.existsSync(copy)).toBe(false)
})
