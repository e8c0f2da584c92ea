import { constants } from 'node:fs'
import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import { OP_NAMES } from '../../../src/fs/file-system.ts'
import { createMemoryBackend } from '../../../src/fs/memory/memory-fs.ts'
import { realFs } from '../../../src/fs/real-fs.ts'
import { createScratch } from '../../../src/sandbox/scratch.ts'

const { O_RDONLY, O_WRONLY, O_RDWR, O_CREAT, O_EXCL, O_TRUNC, O_APPEND, O_DIRECTORY, O_NOFOLLOW } = constants
const CREATE = O_RDWR | O_CREAT
const O_PATH = 0o10000000
const O_TMPFILE = 0o20000000 | O_DIRECTORY
const LONG_NAME = 'n'.repeat(300)
const GIB = 1024 ** 3

/** Runs steps of the form `[op, subject, ...rest]`. A numeric subject selects one of the open descriptors. */
function play(fs, root, steps) {
  const open = []
  const at = (subject) => (typeof subject === 'number' ? (open[subject % open.length] ?? 999) : `${root}/${subject}`)
  const calls = {
    open: (path, flags) => open.push(fs.open(path, flags, 0o666)),
    close: (fd) => [fs.close(fd), open.splice(open.indexOf(fd), 1).length],
    read(fd, length, position) {
      const buffer = Buffer.alloc(length)
      return buffer.toString('latin1', 0, fs.read(fd, buffer, position))
    },
    write: (fd, text, position) => fs.write(fd, Buffer.from(text), position),
    stat(subject, follow) {
      const { type, mode, size, nlink } = fs.stat(subject, follow)
      return type === 'directory' ? { type, mode } : { type, mode, size, nlink }
    },
    rename(path, dest) {
      try {
        fs.rename(path, at(dest))
      } catch (error) {
        // Renaming a file onto its own folder with a trailing slash has two possible errors.
        // Linux 6.18 reports ENOTDIR for the slash, and 7.3 reports ENOTEMPTY.
        const hasSlash = path.endsWith('/') || dest.endsWith('/')
        if (error.code !== 'ENOTEMPTY' || !hasSlash || fs.stat(path.replace(/\/+$/, ''), false).type === 'directory')
          throw error
        return 'ENOTDIR'
      }
    },
    link: (path, dest) => fs.link(path, at(dest)),
    xattr: (subject, follow, request) => String(fs.xattr(subject, follow, request)),
    blocks: (subject) => fs.stat(subject, true).blocks,
    reopen: (fd, flags) => open.push(fs.open(`/dev/fd/${fd}`, flags, 0)),
    utimes: (subject, follow, ms) => [fs.utimes(subject, follow, ms, ms), fs.stat(subject, follow).mtimeMs],
  }
  const results = steps.map(([op, subject, ...rest]) => {
    try {
      return (calls[op] ?? fs[op])(at(subject), ...rest) ?? 'ok'
    } catch (error) {
      return error.code
    }
  })
  for (const fd of open) fs.close(fd)
  return results
}

function onBoth(steps) {
  const scratch = createScratch()
  try {
    const memory = createMemoryBackend({ root: scratch.sandbox }).fs
    return { real: play(realFs, scratch.sandbox, steps), memory: play(memory, scratch.sandbox, steps) }
  } finally {
    scratch.remove()
  }
}

const START = [
  ['mkdir', 'd', 0o777],
  ['mkdir', 'e', 0o777],
  ['open', 'd/f', CREATE],
  ['open', 'a', CREATE],
  ['write', 1, 'hello', null],
  ['symlink', 'l', 'a'],
]

/** In these cases memfs itself differs from Linux. Each has its steps, and Linux's result for the last step. */
const TRAPS = {
  'write on a read-only descriptor': [
    [
      ['open', 'a', O_RDONLY],
      ['write', 2, 'x', null],
    ],
    'EBADF',
  ],
  'read on a write-only descriptor': [
    [
      ['open', 'a', O_WRONLY],
      ['read', 2, 1, null],
    ],
    'EBADF',
  ],
  'ftruncate on a read-only descriptor': [
    [
      ['open', 'a', O_RDONLY],
      ['truncate', 2, 0],
    ],
    'EINVAL',
  ],
  'read on a directory': [
    [
      ['open', 'd', O_RDONLY],
      ['read', 2, 1, null],
    ],
    'EISDIR',
  ],
  'rename a file over a directory': [[['rename', 'a', 'e']], 'EISDIR'],
  'rename a directory over a file': [[['rename', 'e', 'a']], 'ENOTDIR'],
  'rename over a directory that is not empty': [[['rename', 'e', 'd']], 'ENOTEMPTY'],
  'rename a directory into itself': [[['rename', 'd', 'd/x']], 'EINVAL'],
  'rename a symlink': [
    [
      ['rename', 'l', 'b'],
      ['readlink', 'b'],
    ],
    'a',
  ],
  'names of bytes 0xFF and 0xFE': [
    [
      ['open', 'e/\udcff', CREATE],
      ['open', 'e/\udcfe', CREATE],
      ['readdir', 'e'],
    ],
    [
      { name: '\udcfe', type: 'file' },
      { name: '\udcff', type: 'file' },
    ],
  ],
  'open a file of mode 000': [
    [
      ['chmod', 'a', 0],
      ['open', 'a', O_RDONLY],
    ],
    process.getuid?.() === 0 ? 3 : 'EACCES',
  ],
  'the default file mode': [[['stat', 'a', true]], { type: 'file', mode: 0o666 & ~process.umask(), size: 5, nlink: 1 }],
  'unlink a directory': [[['unlink', 'e']], 'EISDIR'],
  'a name of 300 bytes': [[['open', LONG_NAME, CREATE]], 'ENAMETOOLONG'],
  'nlink of an open file that a rename replaced': [
    [
      ['rename', 'd/f', 'a'],
      ['stat', 1, true],
    ],
    expect.objectContaining({ nlink: 0 }),
  ],
  'a sparse write at 5 GiB': [
    [
      ['write', 1, 'far', 5 * GIB],
      ['read', 1, 9, 5 * GIB - 2],
    ],
    '\0\0far',
  ],
}

const name = fc.constantFrom(
  'a',
  'b',
  'd',
  'e',
  'l',
  'd/f',
  'd/g',
  'e/d',
  'l/f',
  'd/',
  'a/',
  'l/',
  'd/../a',
  'd/.',
  '\udcff',
  '\udcfe',
  LONG_NAME,
)
const fd = fc.nat(5)
const subject = fc.oneof(name, fd)
const position = fc.option(fc.oneof(fc.nat(20), fc.constant((1 << 20) - 2)))
const flags = fc.constantFrom(
  O_RDONLY,
  O_WRONLY,
  O_RDWR,
  CREATE,
  CREATE | O_EXCL,
  CREATE | O_TRUNC,
  CREATE | O_APPEND,
  O_DIRECTORY,
  O_NOFOLLOW,
  O_PATH,
  O_PATH | O_NOFOLLOW | O_TRUNC,
  O_TMPFILE | O_RDWR,
)
const OPERANDS = {
  open: [name, flags],
  read: [fd, fc.integer({ min: 1, max: 12 }), position],
  write: [fd, fc.string({ minLength: 1, maxLength: 9 }), position],
  close: [fd],
  sync: [fd, fc.boolean()],
  stat: [subject, fc.boolean()],
  truncate: [subject, fc.nat(12)],
  readdir: [name],
  mkdir: [name, fc.constantFrom(0o777, 0o700)],
  rmdir: [name],
  rename: [name, name],
  unlink: [name],
  link: [name, name],
  symlink: [name, fc.constantFrom('a', 'b', 'd', 'l', 'd/f', 'missing')],
  readlink: [name],
  chmod: [subject, fc.constantFrom(0, 0o500, 0o644, 0o755)],
  chown: [subject, fc.boolean(), fc.constant(process.getuid?.()), fc.constant(process.getgid?.())],
  utimes: [subject, fc.boolean(), fc.constantFrom(0, 86_400_000)],
  access: [name, fc.nat(7)],
  lock: [fd, fc.constantFrom('exclusive', 'shared', 'unlock')],
  allocate: [fd, fc.constantFrom('extend', 'reserve', 'punch'), fc.nat(8), fc.constantFrom(0, 3, 5000)],
  xattr: [
    subject,
    fc.boolean(),
    fc.record({
      action: fc.constantFrom('get', 'set', 'set', 'list', 'remove'),
      name: fc.constantFrom('user.a', 'user.a', 'user.b', 'user.', 'other'),
      value: fc.constantFrom(Buffer.from('x'), Buffer.alloc(0)),
    }),
  ],
}

describe.skipIf(process.platform !== 'linux')('the memory backend answers as Linux does', () => {
  test.each(Object.entries(TRAPS))('%s', (_, [steps, answer]) => {
    const { real, memory } = onBoth([...START, ...steps])
    expect(real.at(-1)).toEqual(answer)
    expect(memory).toEqual(real)
  })

  test.each([
    [
      'a hole takes no blocks',
      [
        ['truncate', 1, 1 << 20],
        ['write', 1, 'x', 1 << 19],
        ['blocks', 1],
      ],
      16,
    ],
    [
      'reserved space takes blocks',
      [
        ['allocate', 1, 'reserve', 0, 20_000],
        ['truncate', 1, 9],
        ['blocks', 1],
      ],
      40,
    ],
    [
      'a punched hole gives blocks back',
      [
        ['allocate', 1, 'extend', 0, 20_000],
        ['allocate', 1, 'punch', 2, 9000],
        ['read', 1, 9, 0],
        ['blocks', 1],
      ],
      32,
    ],
    [
      'a refused change of lock loses the old one',
      [
        ['open', 'a', O_RDONLY],
        ['lock', 1, 'shared'],
        ['lock', 2, 'shared'],
        ['lock', 1, 'exclusive'],
        ['lock', 2, 'exclusive'],
      ],
      'ok',
    ],
    [
      'a removed file opens through /dev/fd',
      [
        ['unlink', 'a'],
        ['reopen', 1, O_RDONLY],
        ['read', 2, 9, null],
      ],
      'hello',
    ],
  ])('%s', (_, steps, answer) => {
    const { real, memory } = onBoth([...START, ...steps])
    expect(real.at(-1)).toEqual(answer)
    expect(memory).toEqual(real)
  })

  test('it hands out the lowest free descriptor', () => {
    const { fs } = createMemoryBackend({ root: '/box' })
    const numbers = ['a', 'b', 'c'].map((file) => fs.open(`/box/${file}`, CREATE, 0o666))
    fs.close(numbers[1])
    expect([...numbers, fs.open('/box/a', O_RDONLY, 0)]).toEqual([3, 4, 5, 4])
  })

  test('for random sequences of every op, mixed with those traps', () => {
    expect(Object.keys(OPERANDS)).toEqual(OP_NAMES)
    const step = fc.oneof(...Object.entries(OPERANDS).map(([op, operands]) => fc.tuple(fc.constant(op), ...operands)))
    const stretch = fc.oneof(
      { weight: 8, arbitrary: step.map((one) => [one]) },
      { weight: 1, arbitrary: fc.constantFrom(...Object.values(TRAPS).map(([steps]) => steps)) },
    )
    fc.assert(
      fc.property(fc.array(stretch, { minLength: 10, maxLength: 40 }), (stretches) => {
        const { real, memory } = onBoth([...START, ...stretches.flat()])
        expect(memory).toEqual(real)
      }),
      { seed: 1, numRuns: Number(process.env.IOFAULT_TEST_RUNS ?? 400) },
    )
  })
})
