import fs from 'node:fs'
import { expect, test } from 'vitest'
import { deniesOptionalFacility } from '../../src/faults/in-practice.ts'
import { runScenario, sweep } from '../../src/index.ts'
import { fromInput } from '../../src/library/input.ts'
import { runOrSweep } from '../../src/sweep/run-scenario.ts'

async function faultsTried(run, more) {
  const { map } = await runOrSweep(fromInput({ files: { old: 'text', 'sub/': null }, run, ...more }), {})
  return map.map(({ op, path, cells }) => `${op} ${path}: ${cells.map(({ fault }) => fault)}`)
}

test.each([undefined, 'EBADF'])("a sweep never fails a directory's close, with errors: %s", async (errors) => {
  const run = ({ dir }) => ['', '/old'].map((name) => fs.closeSync(fs.openSync(dir + name)))
  expect(await faultsTried(run, { sweep: { ops: 'close', errors } })).toEqual([`close old: ${errors ?? 'EIO'}`])
})

test('a sweep tries EXDEV on every rename but that of a new file within its folder', async () => {
  function run({ dir }) {
    for (const name of ['a', 'b']) fs.writeFileSync(`${dir}/${name}`, '')
    for (const [from, to] of Object.entries({ a: 'a2', b: 'sub/b', old: 'old2' }))
      fs.renameSync(`${dir}/${from}`, `${dir}/${to}`)
  }
  expect(await faultsTried(run, { sweep: { ops: 'rename' } })).toEqual([
    'rename a: EIO',
    'rename b: EIO,EXDEV',
    'rename old: EIO,EXDEV',
  ])
})

test.each([
  ['lock', 'ENOLCK', true],
  ['xattr', 'ENOSPC', true],
  ['allocate', 'ENOTSUP', true],
  ['allocate', 'ENOSPC', false],
  ['sync', 'ENOTSUP', false],
])('%s with %s takes away only what a program may do without: %s', (op, error, isOptional) => {
  expect(deniesOptionalFacility({ op, error, fault: 'error' })).toBe(isOptional)
})

test('shrinking does not move a fault to a call that cannot have it', async () => {
  function move(from, to) {
    try {
      fs.renameSync(from, to)
    } catch (error) {
      if (error.code !== 'EXDEV') throw error
    }
  }
  function run({ dir }) {
    fs.writeFileSync(`${dir}/a`, 'text')
    for (const name of ['b', 'sub/c']) {
      fs.copyFileSync(`${dir}/old`, `${dir}/a`)
      move(`${dir}/a`, `${dir}/${name}`)
    }
  }
  const { findings } = await sweep({ files: { old: 'text', 'sub/': null }, run, sweep: { ops: 'rename' } })
  expect(findings[0]).toMatchObject({ path: 'sub/c', faults: [{ nth: 2, error: 'EXDEV' }] })
})

test.each([
  [{ op: 'write', error: 'ENOSPC' }, 'a full disk or quota'],
  [{ op: 'close', path: 'new', error: 'EIO' }, 'NFS, CIFS or FUSE'],
  [{ op: 'close', path: 'old', error: 'EIO' }, 'FUSE only'],
  [{ op: 'open', error: 'EMFILE' }, 'too many open files'],
])('a finding says where %j occurs', async (faults, occurs) => {
  function run({ dir }) {
    try {
      fs.writeFileSync(`${dir}/new`, fs.readFileSync(`${dir}/old`))
    } catch {}
  }
  const { findings, trace } = await runScenario({ files: { old: 'text' }, run, faults }, { trace: true })
  expect(findings).toMatchObject([{ kind: 'data-loss', occurs }])
  expect(trace.filter((call) => 'context' in call)).toEqual([])
})
