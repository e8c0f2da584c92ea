import { execFileSync } from 'node:child_process'
import fs from 'node:fs'
import fsp from 'node:fs/promises'
import os from 'node:os'
import { promisify } from 'node:util'
import fsExtra from 'fs-extra'
import gracefulFs from 'graceful-fs'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import writeFileAtomic from 'write-file-atomic'
import { runScenario, sweep, withFaults } from '../../src/index.ts'
import { folderWith, kindsOf, workload } from '../support/folder.ts'

const binding = process.binding('fs')
const lineOf = ({ location }) =>
  fs.readFileSync(import.meta.filename, 'utf8').split('\n')[location.split(':').at(-2) - 1]

describe.each(['memfs', 'real'])('on %s', (backend) => {
  const under = (faults, use, more) => withFaults({ backend, faults, files: { in: 'hello' }, ...more }, use)

  test('the function is called once, and its own error comes back', async () => {
    const save = vi.fn(({ dir }) => fsp.writeFile(`${dir}/out`, 'x'))
    const run = await under({ op: 'close', error: 'EIO' }, save)
    expect(save).toHaveBeenCalledOnce()
    expect(run).toMatchObject({ outcome: 'error', fired: [1], findings: [] })
    expect(run.error).toMatchObject({ errno: -5, code: 'EIO', syscall: 'close', message: 'EIO: i/o error, close' })
    expect(run.trace.map(({ op }) => op)).toEqual(['open', 'write', 'close'])
  })

  test('libuv has no name for EDQUOT', async () => {
    const { error } = await under({ op: 'write', error: 'EDQUOT' }, ({ dir }) => fsp.writeFile(`${dir}/out`, 'x'))
    expect(error.code).toBe('Unknown system error -122')
  })

  test.each([
    ['graceful-fs', (dir) => promisify(gracefulFs.writeFile)(`${dir}/out`, 'x')],
    ['fs-extra outputJson', (dir) => fsExtra.outputJson(`${dir}/a/b.json`, { a: 1 })],
    ['fs-extra copy', (dir) => fsExtra.copy(`${dir}/in`, `${dir}/a/out`)],
    ['write-file-atomic', (dir) => writeFileAtomic(`${dir}/in`, 'x')],
  ])('%s, loaded beforehand, meets the fault', async (_, use) => {
    expect(await under({ op: 'write', error: 'ENOSPC' }, ({ dir }) => use(dir))).toMatchObject({
      error: { code: 'ENOSPC' },
      findings: [],
    })
  })

  test('graceful-fs waits out EMFILE', async () => {
    const run = await under({ op: 'open', nth: 1, error: 'EMFILE' }, ({ dir }) =>
      promisify(gracefulFs.readFile)(`${dir}/in`, 'utf8'),
    )
    expect(run).toMatchObject({ result: 'hello', fired: [1] })
  })

  test('a leak points to the line that opened it, and names the line that met the fault', async () => {
    const { findings } = await under({ op: 'read', error: 'EIO' }, async ({ dir }) => {
      const leaked = await fsp.open(`${dir}/in`)
      await leaked.read()
    })
    expect(kindsOf({ findings })).toEqual(['fd-leak'])
    expect(lineOf(findings[0])).toContain('const leaked')
    expect(lineOf({ location: findings[0].message })).toContain('leaked.read()')
  })

  test("a stream's uncaught error is this run's crash, at the line that made the stream", async () => {
    const run = await under(
      { op: 'write', error: 'EIO' },
      ({ dir }) =>
        new Promise((done) => {
          fs.createWriteStream(`${dir}/out`).end('x', (error) => error || done())
        }),
    )
    expect(run).toMatchObject({ outcome: 'crash', error: { code: 'EIO' } })
    expect(lineOf(run.findings[0])).toContain('createWriteStream')
  })

  test('an unhandled rejection is a crash', async () => {
    const run = await under(
      { op: 'unlink', error: 'EIO' },
      ({ dir }) => void fsp.unlink(`${dir}/in`).catch(() => Promise.reject(new Error('mine'))),
    )
    expect([run.outcome, run.error.message]).toEqual(['crash', 'unhandled rejection: mine'])
  })

  test.each([
    ['waits', () => new Promise(() => {})],
    ['loops over calls', ({ dir }) => fs.writeFileSync(`${dir}/out`, 'x')],
  ])('a function that %s for ever is a hang', async (_, use) => {
    expect((await under({ op: 'write', short: 0 }, use, { timeout: 100 })).outcome).toBe('hang')
  })

  test('a child process that writes in the sandbox voids the run', async () => {
    const running = under([], ({ dir }) => execFileSync('touch', [`${dir}/behind`]))
    await expect(running).rejects.toThrow(/a child process used behind .* ptrace/)
  })

  test('a blob and an env file meet faults', async () => {
    const failing = { op: 'read', error: 'EIO' }
    const blob = await under(failing, async ({ dir }) => (await fs.openAsBlob(`${dir}/in`)).text())
    const env = await under(failing, ({ dir }) => process.loadEnvFile(`${dir}/in`))
    expect([blob.error.name, env.error.code]).toEqual(['NotReadableError', 'ERR_INVALID_ARG_TYPE'])
  })

  test('a binding function that is not known is a loud error that names the Node version', async () => {
    binding.futureCall = () => 'passed through'
    onTestFinished(() => void delete binding.futureCall)
    expect((await under([], () => binding.futureCall('/elsewhere'))).result).toBe('passed through')
    await expect(under([], ({ dir }) => binding.futureCall(`${dir}/in`))).rejects.toThrow(
      new RegExp(`futureCall.*${process.version}`),
    )
  })
})

test.each([
  ['watch', (path) => fs.watch(path)],
  ['watchFile', (path) => fs.watchFile(path, () => {})],
  ['promises.watch', (path) => fsp.watch(path).next()],
])('%s fails loudly on memfs', async (_, watch) => {
  await expect(withFaults({ files: { a: '' } }, ({ dir }) => watch(`${dir}/a`))).rejects.toThrow('watches a path')
})

test('a call that is not covered voids the run even if its error is swallowed', async () => {
  const running = withFaults({ files: { a: '' } }, ({ dir }) => (async () => fs.watch(`${dir}/a`))().catch(() => {}))
  await expect(running).rejects.toThrow('watches a path')
})

test('a child process that only reads is noticed on the real disk', async () => {
  const running = withFaults({ backend: 'real', files: { in: 'x' } }, ({ dir }) => execFileSync('cat', [`${dir}/in`]))
  const told = await running.then(
    ({ notes }) => notes.join(),
    ({ message }) => message,
  )
  expect(told).toMatch(/a child process.*ptrace/)
})

test('concurrent calls keep to their own sandboxes, and other files are left alone', async () => {
  const outside = folderWith()
  const use =
    (name) =>
    async ({ dir }) => {
      await fsp.writeFile(`${outside}/${name}`, name)
      await fsp.writeFile(`${dir}/out`, name)
      return fsp.readFile(`${dir}/out`, 'utf8')
    }
  const runs = await Promise.all([
    withFaults({ faults: { op: 'write', error: 'EIO' } }, use('a')),
    withFaults({ faults: { op: 'write', delay: 20 } }, use('b')),
    withFaults({ backend: 'real' }, use('c')),
  ])
  expect(runs.map(({ result, error }) => result ?? error.code)).toEqual(['EIO', 'b', 'c'])
  expect(fs.readdirSync(outside)).toEqual(['a', 'b', 'c'])
})

test('nothing remains afterwards', async () => {
  const state = () => [
    { ...binding },
    { ...fs },
    fs.WriteStream.prototype._construct,
    process.listeners('uncaughtException'),
    process.listeners('exit'),
  ]
  const before = state()
  const { result } = await withFaults({}, ({ dir }) => ({ dir, fd: fs.openSync(`${dir}/left-open`, 'w') }))
  expect(state()).toEqual(before)
  expect(fs.existsSync(result.dir)).toBe(false)
  expect(() => fs.fstatSync(result.fd)).toThrow('EBADF')
})

test('it works under fake timers', async () => {
  vi.useFakeTimers()
  onTestFinished(() => void vi.useRealTimers())
  expect((await withFaults({}, ({ dir }) => fsp.writeFile(`${dir}/out`, 'x'))).outcome).toBe('success')
})

test('invalid options are refused before the function is called', async () => {
  const use = vi.fn()
  await expect(withFaults({ faults: { op: 'wrtie', error: 'EIO' } }, use)).rejects.toThrow('did you mean write?')
  await expect(withFaults({ expect: { outcome: 'error' } }, use)).rejects.toThrow('expect is not an option here')
  expect(use).not.toHaveBeenCalled()
})

test('a sweep of a function finds the truncated file that write-file-atomic commits', async () => {
  const report = await sweep({ files: { out: 'old' }, run: ({ dir }) => writeFileAtomic(`${dir}/out`, 'new content') })
  expect(report.findings[0]).toMatchObject({
    kind: 'data-loss',
    path: 'out',
    location: expect.stringContaining('write-file-atomic/lib/index.js'),
  })
})

test.each([
  ['readText', { op: 'close', error: 'EIO' }, ['crash (runtime)']],
  ['readBytes', { op: 'stat', error: 'EIO' }, ['fd-leak (runtime)']],
])("in %s, Node's own bug fails nothing", async (name, fault, kinds) => {
  const report = await runScenario({
    files: { 'in.txt': 'hello' },
    faults: fault,
    run: { module: workload('api-tour.mjs'), export: name },
  })
  expect([report.status, kindsOf(report)]).toEqual(['passed', kinds])
})

test.each([
  [
    'a loop over a Dir',
    async (dir) => {
      for await (const _ of await fs.promises.opendir(dir));
    },
  ],
  [
    'a loop over a recursive Dir',
    async (dir) => {
      for await (const _ of await fs.promises.opendir(dir, { recursive: true }));
    },
  ],
  ['cp', (dir) => fs.promises.cp(`${dir}/a`, `${dir}/copy`, { recursive: true })],
  ['cpSync with a filter', (dir) => fs.cpSync(`${dir}/a`, `${dir}/copy`, { recursive: true, filter: () => true })],
])('%s leaves no Dir open by the fault of its caller', async (_, act) => {
  const options = {
    files: { 'a/b/c': 'text' },
    faults: { op: 'readdir', path: 'a/b', error: 'EIO' },
    checks: { ignore: 'unfired-fault' },
  }
  const { findings } = await withFaults(options, ({ dir }) => act(dir))
  expect(findings.filter(({ origin }) => origin === 'workload')).toEqual([])
})

test('a Dir lists a folder in the temporary folder', async () => {
  const { result } = await withFaults({ sandbox: { tmp: true }, files: { '$TMPDIR/a': '' } }, async () => {
    for await (const { name } of await fs.promises.opendir(os.tmpdir())) return name
  })
  expect(result).toBe('a')
})

test("readFile on a descriptor drops an error of its stat too, which is Node's own bug", async () => {
  const options = { files: { a: 'text' }, faults: { op: 'stat', error: 'EIO' } }
  const { findings } = await withFaults(options, async ({ dir }) => {
    const fd = fs.openSync(`${dir}/a`, 'r')
    await promisify(fs.readFile)(fd).finally(() => fs.closeSync(fd))
  })
  expect(findings.map(({ origin }) => origin)).not.toContain('workload')
})

test('a Dir that is left open is a leak, as a warning', async () => {
  const { findings } = await withFaults({}, async ({ dir }) => void (await fs.promises.opendir(dir)))
  expect(findings).toMatchObject([
    { kind: 'fd-leak', severity: 'warning', location: expect.stringContaining('with-faults.test') },
  ])
})
