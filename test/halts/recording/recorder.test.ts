import { expect, test } from 'vitest'
import { O_APPEND, O_CREAT, O_DSYNC, O_RDONLY, O_SYNC, O_WRONLY, record } from '../record.ts'

const kinds = ({ log }) => log.changes.map(({ kind }) => kind)

test('the log follows a file by its inode, and holds no bytes', () => {
  const { log } = record({ 'd/a': 'old' }, ({ fs, open, write, checkpoint }) => {
    const fd = open('d/a')
    fs.rename('d/a', 'b')
    write(fd, 'one')
    write(fd, 'two')
    write(fd, '!', 1)
    fs.sync(fd, true)
    checkpoint()
  })
  expect(log.inodes.map(({ startPath }) => startPath)).toEqual(['.', 'd/a', 'd'])
  expect(log.changes.map(({ call, ...change }) => change)).toEqual([
    { kind: 'truncate', inode: 1, size: 0 },
    { kind: 'rename', inode: 1, from: { directory: 2, name: 'a' }, to: { directory: 0, name: 'b' } },
    { kind: 'write', inode: 1, offset: 0, length: 3, at: 0, opening: 3 },
    { kind: 'write', inode: 1, offset: 3, length: 3, at: 3, opening: 3 },
    { kind: 'write', inode: 1, offset: 1, length: 1, at: 6, opening: 3 },
    { kind: 'sync', inode: 1, covers: 5, dataOnly: true },
    { kind: 'checkpoint' },
  ])
  expect(log.changes[2].call).toMatchObject({ op: 'write', path: 'b', moved: 3 })
})

test('an append goes to the end, whatever its position', () => {
  const { log } = record({ a: 'old' }, ({ open, write }) => write(open('a', O_WRONLY | O_APPEND), 'new', 0))
  expect(log.changes).toMatchObject([{ offset: 3, length: 3 }])
})

test('calls that fail or change nothing are left out', () => {
  const run = record({ a: 'old' }, ({ fs, open, write }) => {
    expect(() => fs.unlink('missing')).toThrow('ENOENT')
    write(open('a', O_WRONLY | O_CREAT), '')
    fs.read(open('a', O_RDONLY), Buffer.alloc(3), null)
    fs.link('a', 'b')
    fs.rename('a', 'b')
  })
  expect(kinds(run)).toEqual(['link'])
})

test('a short write is logged as far as it went, and one without its bytes is refused', () => {
  record({}, ({ open, descriptor, begin, end, recorder, write }) => {
    const fd = open('a')
    write(fd, 'abcdef')
    const call = { op: 'write', descriptor: descriptor(fd), bytes: 6, position: null }
    end(begin(call), undefined, 2)
    expect(recorder.log.changes.at(-1)).toMatchObject({ offset: 6, length: 2 })
    expect(() => end(begin({ ...call, data: undefined }), undefined, 6)).toThrow(
      'a write moved 6 bytes, but only 0 could be recorded',
    )
  })
})

test('a sync covers what came before it began, and keeps its file through a close', () => {
  const { log } = record({}, ({ fs, open, write, descriptor, begin, end }) => {
    const fd = open('a')
    const sync = begin({ op: 'sync', descriptor: descriptor(fd) })
    write(fd, 'late')
    fs.close(fd)
    open('b')
    end(sync)
  })
  expect(log.changes.at(-1)).toMatchObject({ kind: 'sync', inode: log.changes[0].inode, covers: 1 })
})

test.each([
  ['O_SYNC', O_SYNC, false],
  ['O_DSYNC', O_DSYNC, true],
])('a write with %s is followed by a sync of its bytes', (_, flag, dataOnly) => {
  const { log } = record({ a: 'old' }, ({ open, write }) => write(open('a', O_WRONLY | flag), 'xy', 1))
  expect(log.changes).toMatchObject([{ kind: 'write' }, { kind: 'sync', covers: 1, dataOnly, range: [1, 3] }])
})

test('of two overlapping opens, one creates the file', () => {
  const run = record({}, ({ begin, end }) => {
    const calls = [1, 2].map(() => begin({ op: 'open', path: 'a', flags: O_WRONLY | O_CREAT }))
    for (const call of calls) end(call)
  })
  expect(kinds(run)).toEqual(['create'])
})

test('a file made with O_TMPFILE has no name until it is linked', () => {
  const run = record({}, ({ begin, end }) => {
    end(begin({ op: 'open', path: '#unnamed1', flags: O_WRONLY | O_CREAT | 0o20000000 }))
    end(begin({ op: 'link', path: '#unnamed1', dest: 'a' }))
  })
  expect(run.log.changes).toMatchObject([{ kind: 'link', inode: 1, to: { name: 'a' } }])
})
