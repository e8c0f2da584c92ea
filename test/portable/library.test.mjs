import assert from 'node:assert/strict'
import fs from 'node:fs'
import os from 'node:os'
import path from 'node:path'
import { test } from 'node:test'
import { createFaultFs, sweep, withFaults } from 'iofault'
import { copy } from 'iofault/copy'
import { BACKENDS, filesIn, folderWith } from './support.mjs'

for (const backend of BACKENDS) {
  test(`on ${backend}, withFaults fails a call of a function, and finds its leak`, async () => {
    const options = { backend, files: { 'a/b': 'x' }, faults: { op: 'read', path: 'a/b', error: 'EIO' } }
    const { error, findings } = await withFaults(options, ({ dir }) => {
      fs.readSync(fs.openSync(path.join(dir, 'a', 'b')), Buffer.alloc(1))
    })
    assert.equal(error.code, 'EIO')
    assert.deepEqual(
      findings.map(({ kind, path }) => [kind, path]),
      [['fd-leak', 'a/b']],
    )
  })

  test(`on ${backend}, a function has a home of its own, and the real one comes back`, async () => {
    const real = os.homedir()
    const { trace } = await withFaults({ backend, sandbox: { home: true } }, () =>
      fs.mkdirSync(path.join(os.homedir(), 'made')),
    )
    assert.deepEqual([trace.map(({ path }) => path), os.homedir()], [['~/made'], real])
  })

  test(`on ${backend}, a sweep of a function finds a swallowed error`, async () => {
    const run = ({ dir }) => fs.promises.writeFile(path.join(dir, 'out'), 'x').catch(() => {})
    const { findings } = await sweep({ backend, run, sweep: { ops: 'write', errors: 'EIO' } })
    assert.deepEqual(
      findings.map(({ kind }) => kind),
      ['data-loss'],
    )
  })

  test(`on ${backend}, the copy stack works through createFaultFs`, async () => {
    const sandbox = await createFaultFs({ backend, files: { 'from/a/b': 'text' }, faults: { op: 'write', short: 1 } })
    await copy(path.join(sandbox.dir, 'from'), path.join(sandbox.dir, 'to'), { fs: sandbox.fs, atomic: true })
    assert.equal((await sandbox.fs.stat(path.join('to', 'a', 'b'), true)).size, 4)
    await assert.rejects(sandbox.fs.mkdir(path.join(os.tmpdir(), 'beyond'), 0o755), { code: 'EACCES' })
    await sandbox.dispose()
  })
}

test('the copy stack copies a tree on the real disk', async () => {
  const folder = folderWith({ 'from/a/b': 'text' })
  await copy(path.join(folder, 'from'), path.join(folder, 'to'), { atomic: true })
  assert.deepEqual(filesIn(folder), { 'from/a/b': 'text', 'to/a/b': 'text' })
})
