import { once } from 'node:events'
import fs from 'node:fs'
import { execa } from 'execa'
import { describe, expect, onTestFinished, test } from 'vitest'
import { File } from '../../../src/copy-stack/io/index.ts'
import { realAsyncFs } from '../../../src/fs/real-fs.ts'
import { createFaultFs } from '../../../src/index.ts'
import { folderWith, ROOT } from '../../support/folder.ts'
import { lacksProgram } from '../../support/needs.ts'

describe.each(['memfs', 'real'])('on %s', (backend) => {
  async function twoFiles(faults = []) {
    const sandbox = await createFaultFs({ backend, files: { f: '' }, faults })
    onTestFinished(sandbox.dispose)
    const open = () => File.open(`${sandbox.dir}/f`, { fs: sandbox.fs })
    return [await open(), await open(), sandbox]
  }

  test('shared locks go together, and an exclusive one goes with none', async () => {
    const [a, b] = await twoFiles()
    expect([await a.tryLockShared(), await b.tryLockShared(), await b.tryLock()]).toEqual([true, true, false])
    await a.lock()
    expect([await b.tryLockShared(), await a.unlock(), await b.tryLock()]).toEqual([false, undefined, true])
  })

  test('clones share a lock, which the last close releases even if it fails', async () => {
    const [a, b] = await twoFiles({ op: 'close', nth: 1, error: 'EIO' })
    const clone = await a.tryClone()
    await a.lock()
    expect(await clone.tryLock()).toBe(true)
    await a.close()
    expect(await b.tryLock()).toBe(false)
    await expect(clone.close()).rejects.toMatchObject({ code: 'EIO' })
    expect(await b.tryLock()).toBe(true)
  })

  test('a wait ends with the lock, with its signal, or when its file is closed', async () => {
    const [a, b] = await twoFiles()
    await a.lock()
    await expect(b.lock({ signal: AbortSignal.timeout(5) })).rejects.toMatchObject({ name: 'TimeoutError' })
    await Promise.all([b.lockShared(), a.unlock()])
    await Promise.all([expect(a.lock()).rejects.toMatchObject({ code: 'EBADF' }), a.close()])
  })

  test('a fault is an error, and not a lock that is held', async () => {
    const [a, , sandbox] = await twoFiles({ op: 'flock', error: 'ENOLCK' })
    await expect(a.tryLock()).rejects.toThrow('ENOLCK: no locks available, flock')
    expect(sandbox.trace.at(-1)).toMatchObject({ op: 'lock', path: 'f', fault: 'error' })
  })
})

test.skipIf(lacksProgram('flock'))('a lock keeps out flock(1), and the reverse', async () => {
  const path = `${folderWith({ f: '' })}/f`
  const flock = async (kind) => (await execa('flock', ['-n', kind, path, 'true'], { reject: false })).exitCode
  await using file = await File.open(path)
  await file.lock()
  expect(await flock('-s')).toBe(1)
  await file.lockShared()
  expect([await flock('-s'), await flock('-x')]).toEqual([0, 1])
  await file.unlock()
  const holder = execa('flock', [path, 'sh', '-c', 'echo held; cat'])
  await once(holder.stdout, 'data')
  expect(await file.tryLockShared()).toBe(false)
  const waiting = file.lock()
  holder.stdin.end()
  await Promise.all([waiting, holder])
  expect(await flock('-s')).toBe(1)
})

test('a file system without locks says so', async () => {
  await using file = await File.open(`${folderWith({ f: '' })}/f`, { fs: { ...realAsyncFs, lock: undefined } })
  await expect(file.tryLock()).rejects.toMatchObject({
    code: 'ENOTSUP',
    message: expect.stringContaining('unsupported'),
  })
})

test('without koffi a lock is unsupported', async () => {
  const folder = folderWith({ 'package.json': '{ "type": "module" }' })
  for (const part of ['fs', 'copy-stack']) fs.cpSync(`${ROOT}/dist/${part}`, `${folder}/${part}`, { recursive: true })
  const script = `import { File } from './copy-stack/io/index.js'
    await (await File.open('package.json')).lock().catch((error) => console.log(error.message))`
  const { stdout } = await execa('node', ['--input-type=module', '-e', script], { cwd: folder, env: { NODE_PATH: '' } })
  expect(stdout).toMatch(/^ENOTSUP: .*file locks are unsupported without the optional package koffi/)
})
