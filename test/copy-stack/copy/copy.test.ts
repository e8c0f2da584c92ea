import { execFileSync } from 'node:child_process'
import nodeFs from 'node:fs'
import { expect, onTestFinished, test } from 'vitest'
import { copy } from '../../../src/copy-stack/copy/index.ts'
import { Throttle } from '../../../src/copy-stack/throttle/index.ts'
import { createFaultFs } from '../../../src/index.ts'
import { folderWith } from '../../support/folder.ts'

const THREE = { 'src/f{1..3}': { size: 300 } }

async function copying(scenario, options, [from, to] = ['src', 'dst']) {
  const sandbox = await createFaultFs(scenario)
  onTestFinished(sandbox.dispose)
  const throttle = new Throttle({ maxOpenFiles: 2 })
  const result = await copy(`${sandbox.dir}/${from}`, `${sandbox.dir}/${to}`, {
    fs: sandbox.fs,
    throttle,
    chunkSize: 100,
    ...options,
  })
  const count = (op) => sandbox.trace.filter((call) => call.op === op && !call.error).length
  expect([throttle.guardsOut(), count('open') - count('close')]).toEqual([[], 0])
  return { result, sandbox, count }
}

test('each failure has its path, op and error', async () => {
  const faults = [
    { op: 'read', path: 'src/f1', error: 'EIO' },
    { op: 'write', path: 'dst/f3', nth: 2, error: 'ENOSPC' },
  ]
  const { result, sandbox } = await copying({ files: THREE, faults })
  const failures = [
    { path: `${sandbox.dir}/src/f1`, op: 'read', error: { code: 'EIO' } },
    { path: `${sandbox.dir}/dst/f3`, op: 'write', error: { code: 'ENOSPC' } },
  ]
  expect(result).toMatchObject({ ok: false, error: { code: 'EIO' }, partial: { files: 1, bytes: 400, failures } })
})

test('a signal stops it at the next chunk, with exact progress', async () => {
  const stopper = new AbortController()
  const onProgress = ({ bytes }) => bytes === 400 && stopper.abort()
  const { result, count } = await copying({ files: THREE }, { signal: stopper.signal, onProgress })
  expect(result).toMatchObject({ ok: false, error: { code: 'ABORT_ERR' }, partial: { files: 1, bytes: 400 } })
  expect(count('write')).toBe(4)
})

test.each([
  ['retry', { ok: true, value: { files: 3 } }],
  ['skip', { ok: false, partial: { files: 2 } }],
  ['abort', { ok: false, error: { code: 'EIO' }, partial: { files: 0 } }],
])('onError may choose to %s', async (choice, expected) => {
  const { result } = await copying(
    { files: THREE, faults: { op: 'write', nth: 2, error: 'EIO' } },
    { onError: () => choice },
  )
  expect(result).toMatchObject(expected)
})

test.each([
  ['src/f1', 'src/../src/f1'],
  ['src/f1', 'alias/f1'],
  ['src/f1', 'pointer'],
  ['src', 'alias/inside'],
  ['src', 'src'],
])('copying %s to %s is refused before anything is written', async (from, to) => {
  const files = { ...THREE, alias: { symlink: 'src' }, pointer: { symlink: 'src/f1' } }
  const { result, sandbox } = await copying({ files }, { overwrite: true }, [from, to])
  expect(result.error.code).toBe('EINVAL')
  expect(new Set(sandbox.trace.map(({ op }) => op))).toEqual(new Set(['stat']))
})

test('a hard link to the source is the source', async () => {
  const folder = folderWith({ a: 'precious' })
  nodeFs.linkSync(`${folder}/a`, `${folder}/b`)
  expect((await copy(`${folder}/a`, `${folder}/b`, { overwrite: true })).error.code).toBe('EINVAL')
  expect(nodeFs.readFileSync(`${folder}/a`, 'utf8')).toBe('precious')
})

test('a FIFO is a reported failure, and the rest is copied', async () => {
  const folder = folderWith({ 'src/a': 'hello' })
  execFileSync('mkfifo', [`${folder}/src/pipe`])
  const { partial } = await copy(`${folder}/src`, `${folder}/dst`)
  expect(partial).toMatchObject({ files: 1, failures: [{ path: `${folder}/src/pipe`, error: { code: 'ENOTSUP' } }] })
})

test('preserve keeps the modes and times of a read-only tree', async () => {
  const files = { 'src/': { mode: 555 }, 'src/a': { text: 'x', mode: 400 } }
  const { result, sandbox } = await copying({ files }, { preserve: true })
  const looks = async (path) => (({ mode, mtimeMs }) => ({ mode, mtimeMs }))(await sandbox.fs.stat(path, false))
  expect([result.ok, await looks('dst'), await looks('dst/a')]).toEqual([
    true,
    await looks('src'),
    await looks('src/a'),
  ])
})

test('pending work is bounded, however many entries wait', async () => {
  const { sandbox } = await copying({ files: { 'src/f{1..1000}': 'x' } })
  const firstWrite = sandbox.trace.findIndex(({ op }) => op === 'write')
  expect(sandbox.trace.slice(0, firstWrite).filter(({ op }) => op === 'stat').length).toBeLessThan(200)
})

test('options that make no sense are refused', async () => {
  await expect(copy('a', 'b', { maxOpenFiles: 1 })).rejects.toThrow('maxOpenFiles must be a whole number of at least 2')
  await expect(copy('a', 'b', { throttle: new Throttle(), iops: 5 })).rejects.toThrow('not both')
})
