import nodeFs from 'node:fs'
import { expect, onTestFinished, test } from 'vitest'
import { File, orThrow, readToString, writeAll } from '../../../src/copy-stack/io/index.ts'
import { createFaultFs } from '../../../src/index.ts'
import { folderWith } from '../../support/folder.ts'

async function opened(faults = [], options = { read: true, write: true }) {
  const sandbox = await createFaultFs({ files: { f: '0123456789' }, faults })
  onTestFinished(sandbox.dispose)
  const file = await File.open(`${sandbox.dir}/f`, { fs: sandbox.fs, ...options })
  return { sandbox, file, ops: () => sandbox.trace.map(({ op }) => op).join(' ') }
}

const rest = async (file) => orThrow(await readToString(file))
const EBADF = expect.objectContaining({ code: 'EBADF' })

test('positional calls leave the cursor alone, and seek moves it', async () => {
  const { file } = await opened()
  await file.read(Buffer.alloc(2))
  await file.writeAt(Buffer.from('X'), 8)
  const into = Buffer.alloc(3)
  expect([await file.readExactAt(into, 7), into.toString()]).toEqual([{ ok: true, value: 3 }, '7X9'])
  expect(await file.position()).toBe(2)
  expect([await file.seek(-3, 'end'), await file.seek(1, 'current'), await rest(file)]).toEqual([7, 8, 'X9'])
  await expect(file.seek(-1)).rejects.toMatchObject({ code: 'EINVAL' })
})

test('vectored calls span their buffers', async () => {
  const { file } = await opened()
  expect(await file.writeVectored([Buffer.from('ab'), Buffer.from('c')])).toBe(3)
  const buffers = [Buffer.alloc(2), Buffer.alloc(3)]
  expect(await file.readVectoredAt(buffers, 1)).toBe(5)
  expect(buffers.map(String)).toEqual(['bc', '345'])
})

test('a single call shows EINTR and a short count, and a failed read leaves the buffer alone', async () => {
  const { file } = await opened([
    { op: 'read', nth: 1, error: 'EINTR' },
    { op: 'read', short: 2 },
  ])
  const into = Buffer.from('....')
  await expect(file.read(into)).rejects.toMatchObject({ code: 'EINTR', syscall: 'read' })
  expect(into.toString()).toBe('....')
  expect([await file.read(into), into.toString()]).toEqual([2, '01..'])
})

test('a positional write on an appending file is refused before it reaches the system', async () => {
  const { file, ops } = await opened([], { append: true })
  await expect(file.writeAt(Buffer.from('x'), 0)).rejects.toMatchObject({ code: 'EINVAL' })
  expect(ops()).toBe('open')
})

test('close waits for calls in flight, runs once, and then nothing reaches the system', async () => {
  const { file, ops } = await opened([
    { op: 'write', delay: '20ms' },
    { op: 'close', error: 'EIO' },
  ])
  const view = file.borrow()
  const events = []
  file.write(Buffer.from('x')).then(() => events.push('written'))
  await file.close().catch(({ code }) => events.push(code))
  await expect(file.close()).rejects.toMatchObject({ code: 'EIO' })
  await expect(file.metadata()).rejects.toEqual(EBADF)
  await expect(view.read(Buffer.alloc(1))).rejects.toEqual(EBADF)
  expect([events, ops(), view.close]).toEqual([['written', 'EIO'], 'open write close', undefined])
})

test('with await using, a close error does not hide the error before it', async () => {
  const { file } = await opened([
    { op: 'write', error: 'ENOSPC' },
    { op: 'close', error: 'EIO' },
  ])
  const use = async () => {
    await using held = file
    await held.write(Buffer.from('x'))
  }
  await expect(use()).rejects.toMatchObject({ error: { code: 'EIO' }, suppressed: { code: 'ENOSPC' } })
})

test('a clone shares the cursor, and the last owner closes', async () => {
  const { file, ops } = await opened()
  const clone = await file.tryClone()
  await file.read(Buffer.alloc(7))
  await file.close()
  expect(await rest(clone)).toBe('789')
  await clone.close()
  expect(ops()).toBe('open read read read close')
})

test('a raw descriptor changes owner without being closed', async () => {
  const { sandbox, file } = await opened()
  const heir = File.fromRawFd(await file.intoRawFd(), { fs: sandbox.fs })
  await file.close()
  await expect(file.read(Buffer.alloc(1))).rejects.toEqual(EBADF)
  expect(await rest(heir)).toBe('0123456789')
})

test('an unusable file fails with EBADF, and closes harmlessly', async () => {
  const file = File.unusable()
  const calls = [
    file.read(Buffer.alloc(1)),
    file.write(Buffer.alloc(1)),
    file.syncAll(),
    file.setLen(0),
    file.seek(0),
    file.tryClone(),
  ]
  expect((await Promise.allSettled(calls)).map(({ reason }) => reason.code)).toEqual(Array(6).fill('EBADF'))
  await expect(file.close()).resolves.toBeUndefined()
})

test('by default it works on the real disk, with any bytes for a name', async () => {
  const name = Buffer.concat([Buffer.from(`${folderWith()}/`), Buffer.of(0xff)])
  const file = await File.createNew(name)
  await writeAll(file, 'hello')
  await Promise.all([file.setLen(4), file.setPermissions(0o600), file.syncData()])
  await file.setTimes({ modified: new Date(5000) })
  await file.close()
  const { mode, mtimeMs } = nodeFs.statSync(name)
  expect([nodeFs.readFileSync(name, 'utf8'), mode & 0o777, mtimeMs]).toEqual(['hell', 0o600, 5000])
  await expect(File.createNew(name)).rejects.toMatchObject({ code: 'EEXIST' })
})
