// Each case takes `p`, which resolves a path in a tree that has file, dir/inner, dir/sub/deep, empty/ and link → file.
import fs from 'node:fs'
import fsp from 'node:fs/promises'
import { buffer as gather } from 'node:stream/consumers'
import { pipeline } from 'node:stream/promises'
import { pathToFileURL } from 'node:url'
import { promisify } from 'node:util'

const { COPYFILE_EXCL, R_OK, X_OK } = fs.constants
const FD = Symbol('an open descriptor of file')
const READ_ONLY_FD = Symbol('the same, read-only')
const LONG_TEXT = 'é'.repeat(400_000)

/**
 * Lists arguments for functions that have a sync form, a callback form and often a promise form.
 * `p` is applied to strings that start with `/`.
 */
const CALLS = {
  access: [['/file'], ['/file', R_OK], ['/file', X_OK], ['/missing'], ['/file/x'], ['/file', 99]],
  appendFile: [
    ['/file', 'more'],
    ['/new', Buffer.from('x'), { mode: 0o600 }],
    [FD, 'x'],
    ['/dir', 'x'],
  ],
  chmod: [
    ['/link', 0o600],
    ['/missing', 0o600],
  ],
  chown: [
    ['/file', process.getuid?.(), process.getgid?.()],
    ['/file', -1, -1],
    ['/missing', 0, 0],
  ],
  copyFile: [
    ['/file', '/new'],
    ['/file', '/dir/inner'],
    ['/file', '/link'],
    ['/file', '/dir/inner', COPYFILE_EXCL],
    ['/missing', '/new'],
    ['/dir', '/new'],
    ['/file', '/dir'],
  ],
  cp: [
    ['/file', '/new/er/file'],
    ['/file', '/dir/inner', { preserveTimestamps: true }],
    ['/file', '/dir/inner', { force: false, errorOnExist: true }],
    ['/dir', '/new', { recursive: true }],
    ['/dir', '/empty', { recursive: true, filter: (name) => !name.endsWith('deep') }],
    ['/link', '/new', { verbatimSymlinks: true }],
    ['/dir', '/new'],
    ['/dir', '/dir/sub/in', { recursive: true }],
    ['/dir', '/file', { recursive: true }],
    ['/file', '/dir'],
    ['/file', '/file'],
    ['/missing', '/new'],
  ],
  fchmod: [[FD, 0o640]],
  fchown: [[FD, -1, -1]],
  fdatasync: [[FD]],
  fstat: [[FD], [FD, { bigint: true }]],
  fsync: [[FD]],
  ftruncate: [
    [FD, 3],
    [FD, 20],
    [READ_ONLY_FD, 0],
  ],
  futimes: [[FD, 1, 2]],
  lchown: [
    ['/link', -1, -1],
    ['/missing', -1, -1],
  ],
  link: [
    ['/file', '/new'],
    ['/file', '/link'],
    ['/dir', '/new'],
  ],
  lstat: [
    ['/link'],
    ['/dir'],
    ['/missing'],
    ['/missing', { throwIfNoEntry: false }],
    ['/file/x', { throwIfNoEntry: false }],
  ],
  lutimes: [
    ['/link', 1, 2],
    ['/missing', 1, 2],
  ],
  mkdir: [
    ['/new', 0o700],
    ['/dir'],
    ['/a/b'],
    ['/a/b/c', { recursive: true }],
    ['/dir', { recursive: true }],
    ['/file', { recursive: true }],
    ['/file/x/y', { recursive: true }],
  ],
  read: [
    [FD, Buffer.alloc(4), 1, 3, 2],
    [FD, Buffer.alloc(4), 0, 4, 100],
    [FD, new Uint16Array(2), 0, 4, 1n],
  ],
  readdir: [
    ['/dir'],
    ['/dir', 'buffer'],
    ['/dir', 'hex'],
    ['/.', { withFileTypes: true }],
    ['/dir', { recursive: true }],
    ['/dir', { recursive: true, withFileTypes: true }],
    ['/file'],
    ['/missing'],
  ],
  readFile: [
    ['/file'],
    ['/link', 'utf8'],
    ['/file', 'base64'],
    [FD],
    [FD, 'utf8'],
    ['/new', { flag: 'a+' }],
    ['/dir'],
    ['/dir', 'utf8'],
    ['/missing'],
    ['/missing', 'utf8'],
  ],
  readlink: [['/link'], ['/link', 'buffer'], ['/file']],
  readv: [[FD, [Buffer.alloc(2), Buffer.alloc(30)], 1]],
  realpath: [['/link'], ['/dir/sub/../inner'], ['/missing']],
  rename: [
    ['/file', '/dir/inner'],
    ['/dir', '/empty'],
    ['/empty', '/dir'],
    ['/missing', '/new'],
  ],
  rm: [['/file'], ['/link'], ['/dir', { recursive: true }], ['/dir'], ['/missing'], ['/missing', { force: true }]],
  rmdir: [['/empty'], ['/dir'], ['/file']],
  stat: [
    ['/link'],
    ['/file', { bigint: true }],
    ['/missing'],
    ['/file/x'],
    ['/missing', { throwIfNoEntry: false }],
    ['/file/x', { throwIfNoEntry: false }],
    ['/../../..'],
  ],
  statfs: [['/missing']],
  symlink: [
    ['dir', '/new'],
    ['dir', '/file'],
  ],
  truncate: [
    ['/file', 2],
    ['/dir', 0],
  ],
  unlink: [['/link'], ['/dir'], ['/missing']],
  utimes: [
    ['/file', new Date(1500), new Date(2500)],
    ['/missing', 1, 2],
  ],
  write: [
    [FD, Buffer.from('abcd'), 1, 2, 3],
    [FD, 'ff00', 1, 'hex'],
    [FD, 'é'],
    [FD, Buffer.alloc(0)],
    [READ_ONLY_FD, 'x'],
    [READ_ONLY_FD, Buffer.from('x')],
  ],
  writeFile: [
    ['/new', 'text'],
    ['/link', Buffer.from('x'), { flush: true }],
    ['/new', 'ff', 'hex'],
    ['/new', ''],
    [FD, 'x'],
    [READ_ONLY_FD, 'x'],
    ['/file', 'x', { flag: 'wx' }],
    ['/a/b', 'x'],
    ['/half \ud800', 'x'],
  ],
  writev: [[FD, [Buffer.from('a'), Buffer.from('bc')], 4]],
}

const FORMS = {
  sync: (name) => fs[`${name}Sync`],
  callback:
    (name) =>
    (...args) =>
      new Promise((resolve, reject) =>
        fs[name](...args, (error, ...values) => (error ? reject(error) : resolve(values))),
      ),
  promise: (name) => fsp[name],
}

function caseOf(call, operands) {
  return async (p) => {
    const opened = []
    const args = operands.map((operand) => {
      if (operand === FD || operand === READ_ONLY_FD)
        return opened[opened.push(fs.openSync(p('file'), operand === FD ? 'r+' : 'r')) - 1]
      return typeof operand === 'string' && operand.startsWith('/') ? p(operand.slice(1)) : operand
    })
    try {
      return await call(...args)
    } finally {
      for (const fd of opened) fs.closeSync(fd)
    }
  }
}

const describeOperand = (operand) =>
  typeof operand === 'symbol'
    ? 'fd'
    : JSON.stringify(operand, (_, value) => (typeof value === 'bigint' ? `${value}n` : value))

const generated = Object.entries(CALLS).flatMap(([name, variants]) =>
  Object.entries(FORMS).flatMap(([form, pick]) =>
    variants
      .filter((operands) => pick(name) && (form !== 'promise' || typeof operands[0] !== 'symbol'))
      .map((operands, index) => [
        `${name} ${form} ${index + 1} (${operands.map(describeOperand).join(', ').slice(0, 70)})`,
        caseOf(pick(name), operands),
      ]),
  ),
)

async function withHandle(path, flags, use) {
  const handle = await fsp.open(path, flags)
  try {
    return await use(handle)
  } finally {
    await handle.close()
  }
}

async function namesIn(directory) {
  const entries = []
  for await (const entry of directory) entries.push(entry)
  return entries.sort((a, b) => a.name.localeCompare(b.name))
}

// The functions are saved before any sandbox exists, as packages such as graceful-fs do.
const captured = { ...fs }

const failureOf = (call) =>
  (async () => call())().then(
    (value) => value,
    ({ name, code, message }) => ({ name, code, message }),
  )

/** Each entry has the target of a link in the source, and what already exists at its path in the destination. */
const LINKS = {
  'nothing there': ['../link'],
  'a dangling source': ['../missing/../x'],
  'a link into its target': ['/dir', '/dir/sub'],
  'a link to above its target': ['/dir/sub', '/dir'],
  'the same link': ['/dir', '/dir'],
  'another link': ['/file', '/empty'],
  'a dangling link': ['/file', '/missing'],
  'a relative link': ['../dir', '../dir/sub'],
  'a file': ['/file', (path) => fs.writeFileSync(path, 'x')],
  'a directory': ['/file', (path) => fs.mkdirSync(path)],
}

const linkCopies = Object.entries(LINKS).flatMap(([name, [target, existing]]) =>
  [{}, { verbatimSymlinks: true }, ...(target.includes('dir') ? [] : [{ dereference: true }])].flatMap((options) =>
    Object.entries({ cpSync: fs.cpSync, cp: fsp.cp }).map(([form, copy]) => [
      `${form} of a link, onto ${name}, with ${JSON.stringify(options)}`,
      (p) => {
        const spell = (text) => (text.startsWith('/') ? p(text.slice(1)) : text)
        for (const folder of ['from', 'to']) fs.mkdirSync(p(folder))
        fs.symlinkSync(spell(target), p('from/l'))
        if (typeof existing === 'string') fs.symlinkSync(spell(existing), p('to/l'))
        else existing?.(p('to/l'))
        return copy(p('from'), p('to'), { recursive: true, ...options })
      },
    ]),
  ),
)

const bytes = (count) => Array.from({ length: count }, (_, index) => Buffer.of(97 + (index % 26)))

export const CASES = {
  ...Object.fromEntries(linkCopies),
  ...Object.fromEntries(
    Object.entries({
      'a file onto a link': (p) => [fs.mkdirSync(p('new')), fs.symlinkSync('../file', p('new/inner')), 'dir', 'new'],
      'a link onto its target': () => ['link', 'file'],
      'a directory beneath a link to itself': (p) => [fs.symlinkSync('../dir', p('empty/l')), 'dir/sub', 'empty/l/sub'],
      'a directory onto a link to another': (p) => [fs.symlinkSync('empty', p('new')), 'dir', 'new'],
      'a link to a directory onto a file': (p) => [fs.symlinkSync('dir', p('new')), 'new', 'file'],
      'a link to a directory onto a directory': (p) => [fs.symlinkSync('dir', p('new')), 'new', 'empty'],
      'a file onto a link to a directory': (p) => [fs.symlinkSync('empty', p('new')), 'file', 'new'],
      'a link onto a directory': () => ['link', 'empty'],
      'a dangling link': (p) => [fs.symlinkSync('missing', p('new')), 'new', 'newer'],
      'a link to a directory': (p) => [fs.symlinkSync('dir', p('new')), 'new', 'newer'],
    }).flatMap(([name, prepare]) =>
      [false, true].map((dereference) => [
        `cpSync of ${name}, with dereference ${dereference}`,
        (p) => fs.cpSync(...prepare(p).slice(-2).map(p), { recursive: true, dereference }),
      ]),
    ),
  ),
  'cpSync of a link that is followed, without recursion': (p) => fs.cpSync(p('link'), p('new'), { dereference: true }),
  'more buffers than one system call takes': (p) =>
    withHandle(p('new'), 'w+', ({ fd }) => [fs.writevSync(fd, bytes(2500), 3), fs.readvSync(fd, bytes(2500), 0)]),
  'bigint positions': (p) =>
    withHandle(p('file'), 'r+', async (handle) => {
      const results = []
      for (const position of [-1n, 2n, 2n ** 60n, 2n ** 63n - 2n])
        results.push(await failureOf(() => fs.readSync(handle.fd, Buffer.alloc(1), 0, 1, position)))
      const into = [Buffer.alloc(1)]
      results.push(await failureOf(() => [fs.readvSync(handle.fd, into, 5n), String(into)]))
      results.push(await failureOf(() => handle.read(Buffer.alloc(1), 0, 1, 5n)))
      results.push(await failureOf(() => fs.writeSync(handle.fd, Buffer.from('A'), 0, 1, 9n)))
      results.push(await failureOf(() => fs.writeSync(handle.fd, 'B', 10n)))
      return [...results, await failureOf(() => fs.writevSync(handle.fd, [Buffer.from('C')], 11n))]
    }),
  'blocks of a file with a hole': (p) => {
    fs.truncateSync(p('file'), 1 << 16)
    return ['file', 'link', 'empty'].map((name) => fs.lstatSync(p(name)).blocks)
  },
  'statfs through a file': (p) => fs.statfsSync(p('file/x')),
  'a Dir follows its directory until it is read': (p) => {
    const [moved, removed] = ['dir/sub', 'empty'].map((name) => fs.opendirSync(p(name)))
    fs.renameSync(p('dir'), p('new'))
    fs.renameSync(p('new/sub/deep'), p('new/sub/late'))
    fs.rmdirSync(p('empty'))
    return [moved.readSync().name, removed.readSync(), moved.closeSync(), removed.closeSync()]
  },
  'paths through descriptors': (p) =>
    withHandle(p('file'), 'r', (file) =>
      withHandle(p('dir'), 'r', async (directory) => {
        const link = `/proc/self/fd/${file.fd}`
        fs.appendFileSync(`/dev/fd/${file.fd}`, '!')
        fs.renameSync(`/dev/fd/${directory.fd}/inner`, `/proc/${process.pid}/fd/${directory.fd}/moved`)
        const named = [fs.readlinkSync(link), fs.realpathSync.native(link), fs.readdirSync(`/dev/fd/${directory.fd}`)]
        fs.unlinkSync(p('file'))
        return [named, fs.readlinkSync(link), await fsp.readFile(link, 'utf8'), fs.statSync(link)]
      }),
    ),
  'the order of completions, immediates and timers': (p) =>
    new Promise((resolve) => {
      const order = []
      fs.stat(p('file'), () => {
        fs.stat(p('file'), () => order.push('file call') && setTimeout(resolve, 0, order.slice(0, 3)))
        setTimeout(() => order.push('timer'))
        setImmediate(() => order.push('immediate'))
        Promise.resolve().then(() => order.push('promise'))
        process.nextTick(() => order.push('tick'))
        for (const began = performance.now(); performance.now() - began < 2; );
      })
    }),
  'a blob of a file': async (p) => {
    fs.writeFileSync(p('new'), 'abc'.repeat(30_000))
    const blob = await fs.openAsBlob(p('new'), { type: 'text/plain' })
    const parts = [
      await blob.slice(1, 9).slice(2, 5).text(),
      (await gather(blob.stream())).length,
      await new Blob([blob.slice(-2)]).text(),
    ]
    fs.truncateSync(p('new'), 1)
    return [
      blob.size,
      blob.type,
      parts,
      await failureOf(() => blob.text()),
      await failureOf(() => gather(blob.stream())),
    ]
  },
  'a blob of nothing': (p) => fs.openAsBlob(p('missing')),
  'a blob of a directory': async (p) => (await fs.openAsBlob(p('dir'))).text(),
  'an env file': async (p) => {
    fs.writeFileSync(p('new'), 'IOFAULT_CASE="a b" # c\nPATH=other')
    process.loadEnvFile(p('new'))
    const loaded = [process.env.IOFAULT_CASE, process.env.PATH]
    delete process.env.IOFAULT_CASE
    return [
      loaded,
      await failureOf(() => process.loadEnvFile(p('dir'))),
      await failureOf(() => process.loadEnvFile(p('file/x'))),
    ]
  },
  ...Object.fromEntries(generated),
  exists: async (p) => [fs.existsSync(p('link')), fs.existsSync(p('missing')), await promisify(fs.exists)(p('dir'))],
  'a closed descriptor': (p) => {
    const fd = fs.openSync(p('file'))
    fs.closeSync(fd)
    return fs.fstatSync(fd)
  },
  'open with a bad path': (p) => promisify(fs.open)(p('file/x'), 'w'),
  'mkdtemp in every form': async (p) => {
    const made = [
      fs.mkdtempSync(p('t-')),
      await fsp.mkdtemp(p('t-')),
      String(await promisify(fs.mkdtemp)(p('t-'), 'buffer')),
    ]
    return made.map((name) => [name.replace(/\w{6}$/, '*'), fs.statSync(name).mode, fs.rmdirSync(name)])
  },
  ...(fs.mkstempSync && {
    'mkstemp in every form': async (p) => {
      const made = [fs.mkstempSync(p('t-')), await fsp.mkstemp(p('t-')), await promisify(fs.mkstemp)(p('t-'), 'buffer')]
      const seen = []
      for (const { path, handle, fd = handle.fd } of made) {
        fs.writeSync(fd, 'text')
        await (handle ? handle.close() : fs.closeSync(fd))
        seen.push([typeof path, String(path).replace(/\w{6}$/, '*'), fs.statSync(path), fs.unlinkSync(path)])
      }
      return seen
    },
    'mkstemp in a missing directory': (p) => fsp.mkstemp(p('missing/t-')),
  }),
  'realpath.native': async (p) => [
    fs.realpathSync.native(p('link')),
    await promisify(fs.realpath.native)(p('dir/./sub/..')),
  ],
  'realpath.native through a file': (p) => fs.realpathSync.native(p('file/')),
  statfs: async (p) => [fs.statfsSync(p('dir')).bsize > 0, (await fsp.statfs(p('dir'), { bigint: true })).bsize > 0n],
  'paths as buffers and URLs': (p) => {
    const bytes = Buffer.concat([Buffer.from(p('empty/')), Buffer.of(0xff)])
    fs.writeFileSync(bytes, 'x')
    const result = [
      fs.readFileSync(pathToFileURL(p('file'))),
      fs.readdirSync(p('empty')),
      fs.readdirSync(p('empty'), 'buffer'),
    ]
    fs.unlinkSync(bytes)
    return result
  },
  'a large file in every form': async (p) => {
    await promisify(fs.writeFile)(p('new'), LONG_TEXT)
    const texts = [
      fs.readFileSync(p('new'), 'utf8'),
      await fsp.readFile(p('new'), 'utf8'),
      String(await promisify(fs.readFile)(p('new'))),
    ]
    fs.unlinkSync(p('new'))
    return texts.map((text) => text === LONG_TEXT)
  },
  'an aborted read': (p) => fsp.readFile(p('file'), { signal: AbortSignal.abort() }),
  'captured references': async (p) => {
    await promisify(captured.writeFile)(p('new'), 'x')
    captured.appendFileSync(p('new'), 'y')
    return [await promisify(captured.readFile)(p('new')), await namesIn(captured.opendirSync(p('dir')))]
  },
  'every method of a FileHandle': (p) =>
    withHandle(p('file'), 'r+', async (handle) => [
      await handle.write('ab', 1),
      await handle.writev([Buffer.from('c'), Buffer.from('d')]),
      await handle.read(Buffer.alloc(3), 0, 3, 0),
      await handle.readv([Buffer.alloc(1), Buffer.alloc(2)], 1),
      await handle.appendFile('e'),
      await handle.truncate(9),
      await handle.chmod(0o600),
      await handle.chown(-1, -1),
      await handle.readFile('utf8'),
      await handle.utimes(1, 2),
      await handle.sync(),
      await handle.datasync(),
      await handle.stat(),
    ]),
  'a closed FileHandle': async (p) => (await withHandle(p('file'), 'r', (handle) => handle)).stat(),
  'streams of a FileHandle': async (p) => {
    await pipeline((await fsp.open(p('file'))).createReadStream(), (await fsp.open(p('new'), 'w')).createWriteStream())
    const lines = []
    for await (const line of (await fsp.open(p('new'))).readLines()) lines.push(line)
    return lines
  },
  'a web stream of bytes': (p) =>
    withHandle(p('file'), 'r', (handle) => gather(handle.readableWebStream({ type: 'bytes' }))),
  streams: (p) =>
    pipeline(
      fs.createReadStream(p('file'), { start: 2, end: 8, highWaterMark: 2 }),
      fs.createWriteStream(p('dir/inner'), { flags: 'a' }),
    ),
  'a stream of a missing file': (p) => gather(fs.createReadStream(p('missing'))),
  opendir: async (p) => [
    await namesIn(await fsp.opendir(p('.'), { bufferSize: 2 })),
    await namesIn(await promisify(fs.opendir)(p('dir'), { recursive: true })),
  ],
  'opendir, read by hand': (p) => {
    const directory = fs.opendirSync(p('dir/sub'))
    return [directory.readSync(), directory.readSync(), directory.closeSync()]
  },
  'opendir of a file': (p) => fsp.opendir(p('file')),
  'a link that leads out': (p) => {
    fs.symlinkSync(import.meta.dirname, p('new'))
    return [fs.statSync(p('new')).isDirectory(), fs.readFileSync(p('new/conformance-cases.ts'), 'utf8').slice(0, 12)]
  },
  'a copy from outside': (p) => fs.copyFileSync(new URL('../../../../LICENSE', import.meta.url), p('new')),
  'a tree with a link, copied': async (p) => {
    fs.symlinkSync('inner', p('dir/pointer'))
    fs.cpSync(p('dir'), p('new'), { recursive: true })
    await fsp.cp(p('dir'), p('newer'), { recursive: true, verbatimSymlinks: true })
  },
  ...(fs.globSync && { glob: (p) => fs.globSync('**/*e*', { cwd: p('.') }).sort() }),
}
