import nodeFs, { constants } from 'node:fs'
import { describe, expect, test } from 'vitest'
import { fromInput } from '../../src/library/input.ts'
import { openLocalSandbox } from '../../src/sandbox/local-sandbox.ts'
import { StartTree } from '../../src/sandbox/start-tree.ts'
import { folderWith } from '../support/folder.ts'

const CREATE = constants.O_RDWR | constants.O_CREAT

describe.each(['memfs', 'real'])('on %s', (backend) => {
  async function sandboxWith(options) {
    const { config, faults, limits } = fromInput({ ...options, run() {} })
    const plan = { faults, limits, seed: 1 }
    const { layer, changes } = await openLocalSandbox({
      backend,
      root: folderWith(),
      start: new StartTree(config.tree),
      plan,
    })
    const { fs } = layer
    return {
      fs,
      open: (name) => fs.open(name, CREATE, 0o644),
      write: (fd, text, position = null) => fs.write(fd, Buffer.from(text), position),
      onDisk: (name) => changes().get(name)?.bytes.toString().replaceAll('\0', '_'),
    }
  }

  test('a failed call does nothing, and its error is shaped as Node shapes it', async () => {
    const { fs } = await sandboxWith({ files: { a: 'x' }, faults: { op: 'rename', path: 'b', error: 'EXDEV' } })
    const message = "EXDEV: cross-device link not permitted, rename 'a' -> 'b'"
    expect(() => fs.rename('a', 'b')).toThrow(
      expect.objectContaining({ code: 'EXDEV', syscall: 'rename', path: 'a', dest: 'b', message }),
    )
    expect(fs.readdir('.').map(({ name }) => name)).toEqual(['a'])
  })

  test('a failed close releases the descriptor and loses only what it wrote since a sync', async () => {
    const { fs, open, write, onDisk } = await sandboxWith({
      files: { f: 'old' },
      faults: { op: 'close', nth: 1, error: 'EIO' },
    })
    const [first, second] = [open('f'), open('f')]
    write(first, 'AA', 3)
    fs.sync(first, false)
    write(first, 'BB', 5)
    write(second, 'CC', 7)
    expect(() => fs.close(first)).toThrow('EIO')
    expect(() => fs.stat(first, true)).toThrow('EBADF')
    fs.close(second)
    expect(onDisk('f')).toBe('oldAA__CC')
  })

  test('bytes that a sync lost are still read, stay lost through a rename, and come back when written again', async () => {
    const { fs, open, write, onDisk } = await sandboxWith({ faults: { op: 'sync', nth: 1, error: 'EIO' } })
    const fd = open('f')
    write(fd, 'abcdef')
    expect(() => fs.sync(fd, false)).toThrow('EIO')
    fs.sync(fd, false)
    const cached = Buffer.alloc(6)
    fs.read(fd, cached, 0)
    write(fd, 'cd', 2)
    fs.close(fd)
    fs.rename('f', 'g')
    expect([cached.toString(), onDisk('g')]).toEqual(['abcdef', '__cd__'])
  })

  const errorOf = (call) => {
    try {
      return call() ?? 'ok'
    } catch (error) {
      return error.code
    }
  }

  test('a failed writeback is reported once to each descriptor that was open, and costs the others nothing', async () => {
    const { fs, open, write, onDisk } = await sandboxWith({ faults: { op: 'sync', nth: 1, error: 'ENOSPC' } })
    const [first, second, unrelated] = [open('f'), open('f'), open('g')]
    const sync = (fd) => errorOf(() => fs.sync(fd, false))
    write(first, 'AA')
    expect(sync(first)).toBe('ENOSPC')
    write(second, 'BB', 2)
    expect([second, second, first, open('f'), unrelated].map(sync)).toEqual(['ENOSPC', 'ok', 'ok', 'ok', 'ok'])
    expect(onDisk('f')).toBe('__BB')
  })

  test('a lost overwrite leaves what was last synced, and new space zeros', async () => {
    const { fs, open, write, onDisk } = await sandboxWith({
      files: { f: 'abcd' },
      faults: { op: 'sync', nth: 2, error: 'EIO' },
    })
    const fd = open('f')
    write(fd, 'BC', 1)
    fs.sync(fd, false)
    write(fd, '1234', 2)
    write(fd, '56', 1)
    expect(() => fs.sync(fd, false)).toThrow('EIO')
    expect(onDisk('f')).toBe('aBCd__')
  })

  test.each([
    ['a writable', constants.O_WRONLY, 'AA'],
    ['no read-only', constants.O_RDONLY, '__'],
  ])('the close of %s descriptor flushes the whole file', async (_, flags, content) => {
    const { fs, open, write, onDisk } = await sandboxWith({ faults: { op: 'close', nth: 2, error: 'EIO' } })
    const fd = open('f')
    write(fd, 'AA')
    fs.close(fs.open('f', flags, 0))
    expect(() => fs.close(fd)).toThrow('EIO')
    expect(onDisk('f')).toBe(content)
  })

  test('reserved space cannot run out, and a hole takes none', async () => {
    const { fs, open, write } = await sandboxWith({ limits: { space: 8 } })
    const [fd, other] = [open('f'), open('g')]
    expect(() => fs.allocate(fd, 'extend', 0, 9)).toThrow('ENOSPC')
    fs.allocate(fd, 'reserve', 0, 8)
    fs.truncate(fd, 1000)
    expect([errorOf(() => write(other, 'x')), write(fd, '12345678')]).toEqual(['ENOSPC', 8])
    fs.allocate(fd, 'punch', 2, 3)
    expect(write(other, 'abcd')).toBe(3)
  })

  test("a descriptor matches by its file's current path", async () => {
    const { fs, open, write } = await sandboxWith({
      files: { 'a/': null },
      faults: { op: 'write', path: 'b/f', error: 'EIO' },
    })
    const fd = open('a/f')
    expect(write(fd, 'x')).toBe(1)
    fs.rename('a', 'b')
    expect(() => write(fd, 'x')).toThrow('EIO')
    fs.close(fd)
  })

  test('space runs out in the middle of a write, and deleting frees it', async () => {
    const { fs, open, write } = await sandboxWith({ files: { old: '12' }, limits: { space: 5 } })
    const fd = open('f')
    expect(write(fd, 'abcdefgh')).toBe(5)
    expect(() => write(fd, 'fgh')).toThrow('ENOSPC')
    expect(write(fd, 'ABC', 0)).toBe(3)
    fs.unlink('old')
    expect(write(fd, 'fgh')).toBe(2)
    fs.close(fd)
  })

  test('a disk that a rule fills is full for every file, until space is freed', async () => {
    const faults = { op: 'write', path: 'f', nth: 2, error: 'EDQUOT', fillsDisk: true }
    const { fs, open, write } = await sandboxWith({ files: { old: '12' }, faults })
    const [fd, other] = [open('f'), open('g')]
    write(fd, 'abc')
    expect(() => write(fd, 'def')).toThrow('EDQUOT')
    expect(() => write(other, 'x')).toThrow('EDQUOT')
    expect(write(fd, 'ABC', 0)).toBe(3)
    fs.unlink('old')
    expect(write(fd, 'def')).toBe(2)
    fs.close(fd)
    fs.close(other)
  })

  test('a disk that is too full for one overwrite is too full for the next', async () => {
    const faults = { op: 'write', nth: 2, error: 'ENOSPC', fillsDisk: true }
    const { fs, open, write } = await sandboxWith({ files: { old: '123' }, faults })
    const fd = open('f')
    write(fd, 'abc')
    expect(() => write(fd, 'A', 0)).toThrow('ENOSPC')
    expect(() => write(fd, 'B', 1)).toThrow('ENOSPC')
    fs.unlink('old')
    expect(write(fd, 'ABC', 0)).toBe(3)
    fs.close(fd)
  })

  test('only regular files count against openFiles', async () => {
    const { fs, open } = await sandboxWith({ limits: { openFiles: 1 } })
    const fd = open('a')
    expect(() => open('b')).toThrow('EMFILE')
    fs.close(fs.open('.', constants.O_RDONLY, 0))
    fs.close(fd)
    fs.close(open('b'))
  })

  test('nothing outside the sandbox is reached, by any kind of path', async () => {
    const outside = folderWith({ secret: 'x' })
    const { open } = await sandboxWith({ files: { out: { symlink: outside }, up: { symlink: '..' } } })
    for (const path of [`${outside}/new`, 'out/secret', 'up/new', '../new'])
      expect(() => open(path)).toThrow('leaves the sandbox')
    expect(nodeFs.readdirSync(outside)).toEqual(['secret'])
  })

  test('a fixture is never changed', async () => {
    const fixture = folderWith({ a: 'one', 'd/b': 'two' })
    const { fs, open, write, onDisk } = await sandboxWith({ fixture })
    const fd = open('a')
    write(fd, 'X')
    fs.close(fd)
    fs.rename('d', 'e')
    fs.unlink('e/b')
    expect(onDisk('a')).toBe('Xne')
    expect([nodeFs.readFileSync(`${fixture}/a`, 'utf8'), nodeFs.readdirSync(`${fixture}/d`)]).toEqual(['one', ['b']])
  })
})
