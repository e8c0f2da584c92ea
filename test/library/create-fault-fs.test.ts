import fs from 'node:fs'
import { describe, expect, onTestFinished, test } from 'vitest'
import { File, readToEnd } from '../../src/copy-stack/io/index.ts'
import { OPS } from '../../src/fs/file-system.ts'
import { realFs } from '../../src/fs/real-fs.ts'
import { createFaultFs } from '../../src/index.ts'

describe.each([
  ['memfs', 'memfs'],
  ['real', 'real'],
  ['a FileSystem of your own', { ...realFs }],
])('createFaultFs on %s', (_, backend) => {
  test('meets its faults, and shows them in the trace', async () => {
    const faults = { op: 'read', afterBytes: 2, error: 'EIO' }
    await using sandbox = await createFaultFs({ backend, files: { 'a.txt': 'hello' }, faults })
    await using file = await File.open(`${sandbox.dir}/a.txt`, { fs: sandbox.fs })
    expect(await readToEnd(file)).toMatchObject({ error: { code: 'EIO', syscall: 'read' }, partial: Buffer.from('he') })
    expect(sandbox.fired).toEqual([1])
    expect(sandbox.trace).toMatchObject([{ op: 'open' }, { moved: 2, fault: 'cut' }, { error: 'EIO', rule: 0 }])
  })

  test('reaches nothing outside the sandbox', async () => {
    await using sandbox = await createFaultFs({ backend })
    await sandbox.fs.symlink('out', import.meta.filename)
    for (const path of [import.meta.filename, '../sibling', 'out'])
      await expect(sandbox.fs.open(path, 0, 0)).rejects.toMatchObject({ code: 'EACCES' })
    await expect(sandbox.fs.write(1, Buffer.from('x'), null)).rejects.toMatchObject({ code: 'EBADF' })
  })

  test('is gone after dispose', async () => {
    const sandbox = await createFaultFs({ backend, files: { a: 'text' } })
    const fd = await sandbox.fs.open('a', 0, 0)
    expect(fs.existsSync(sandbox.dir)).toBe(backend !== 'memfs')
    await Promise.all([sandbox.dispose(), sandbox.dispose()])
    expect(fs.existsSync(sandbox.dir)).toBe(false)
    await expect(sandbox.fs.stat(fd, true)).rejects.toMatchObject({ code: 'EBADF' })
  })
})

test.each([
  [{ faults: { op: 'wirte', error: 'EIO' } }, 'did you mean write?'],
  [{ backend: { ...realFs, sync: undefined } }, 'it lacks sync'],
  [{ backend: 'ptrace' }, 'memfs'],
  [{ expect: {} }, 'expect'],
])('createFaultFs(%j) is refused', async (options, cause) => {
  const message = expect.stringContaining(cause)
  await expect(createFaultFs(options)).rejects.toMatchObject({ code: 'ERR_IOFAULT_INVALID', message })
})

test("a user's file system may lack an optional op, which is then ENOSYS", async () => {
  OPS.chown.optional = true
  onTestFinished(() => void delete OPS.chown.optional)
  await using sandbox = await createFaultFs({ backend: { ...realFs, chown: undefined }, files: { a: 'text' } })
  await expect(sandbox.fs.chown('a', true, 0, 0)).rejects.toMatchObject({ code: 'ENOSYS' })
})
