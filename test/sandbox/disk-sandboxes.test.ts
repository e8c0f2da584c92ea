// No workload may be able to distinguish a sandbox that reuses an earlier run's entries from a new sandbox.
import fs from 'node:fs'
import { describe, expect, onTestFinished, test } from 'vitest'
import { createEngine } from '../../src/backends/backends.ts'
import { folderWith, moduleWith } from '../support/folder.ts'
import { lacksBackend, lacksProgram } from '../support/needs.ts'

const FILES = [
  'top',
  'a/one',
  'a/two',
  'a/deep/three',
  'b/one',
  'b/four',
  'idle/five',
  'wide/sub/seven',
  '~/.config/six',
]
const WIDE = Array.from({ length: 40 }, (_, index) => [`wide/f${index}`, `f${index}`]).flat()
// The output is not sorted, so the order of the disk's listing is compared too.
const SURVEY = `find . "$HOME" -printf '%P %y %m %n %U %s %T@ %A@ %l\\n'`
const python = (code) => `python3 -S -c "import os, mmap, socket; ${code}"`

const CHANGES = {
  'writes that keep the size and the times': 'cp -p a/one "$HOME/x"; printf A 1<> a/one; touch -r "$HOME/x" a/one',
  'new, removed and replaced entries': 'echo new > a/new; rm -r b top; ln -s a b; mkdir top; rm wide/f7; : > wide/g',
  'a directory that is moved away, changed and moved back': 'mv a c; echo more >> c/deep/three; mv c a',
  'directories that are swapped': 'mv a c; mv b a; mv c b',
  'a write through a hard link that is gone again': 'ln a/two b/link; echo more >> b/link; rm b/link',
  'a hard link that stays, and a write through a symbolic one': 'ln b/four a/link; echo more >> link',
  'modes, times and reads': 'chmod 0 a/deep b/one; chmod 700 wide; touch -d 2001-01-01 b top; cat a/one wide/f1',
  'a program of the tree, a pipe, and the home': './b/program; mkfifo a/deep/pipe; echo more >> ~/.config/six',
  'a rewritten file among many': 'echo new > wide/g; mv wide/g wide/f9; echo more | tee -a wide/f20 wide/sub/seven',
  'a large directory that is replaced by a link to itself': 'mv wide moved; ln -s moved wide',
  'a run that is killed': 'echo more >> a/two; kill -9 $$',
}
const PYTHON_CHANGES = {
  'a mapping and a socket': python(
    "m = mmap.mmap(os.open('a/one', os.O_RDWR), 0); m[0] = m[1]; socket.socket(socket.AF_UNIX).bind('b/socket')",
  ),
  'extended attributes': python(
    "ps = ['.', 'a', 'b/one', 'wide']; print([os.listxattr(p) for p in ps]); [os.setxattr(p, 'user.x', b'1') for p in ps]",
  ),
}

function configWith(command) {
  const fixture = folderWith(Object.fromEntries([...FILES, ...WIDE].map((file) => [file, `${file}\n`])))
  fs.symlinkSync('a/deep/three', `${fixture}/link`)
  fs.writeFileSync(`${fixture}/b/program`, '#!/bin/sh\n', { mode: 0o755 })
  const tree = { fixture: [fixture], files: [], seed: 1, beside: ['~'] }
  return { workload: { type: 'command', command }, tree, timeoutMs: 20_000, scenarioDir: fixture }
}

const PLAIN = { faults: [], limits: {}, seed: 1 }
const NEVER_FIRES = { ...PLAIN, faults: [{ op: ['open'], path: ['top'], nth: [{ from: 99, to: 99 }], error: 'EIO' }] }
const told = ({ outcome, stdout, changes }) => ({ outcome, stdout, changes: [...changes] })

async function runs(backend, config, requests) {
  const engine = await createEngine(backend, config)
  const all = []
  try {
    for (const request of requests) all.push(await engine.run(request))
  } finally {
    await engine.close()
  }
  return all
}

for (const backend of ['ptrace', 'strace']) {
  describe.skipIf((await lacksBackend(backend)) || lacksProgram('find'))(backend, () => {
    const cases = Object.entries({ ...CHANGES, ...(!lacksProgram('python3') && PYTHON_CHANGES) })

    test.each(cases)('%s', async (_, change) => {
      const task = `${folderWith()}/task`
      const config = configWith(['sh', task])
      const engine = await createEngine(backend, config)
      async function run(script, request) {
        fs.writeFileSync(task, script)
        return told(await engine.run(request))
      }
      const again = backend === 'ptrace' ? NEVER_FIRES : PLAIN
      try {
        const first = await run(change, PLAIN)
        expect(first.changes.length > 0 || first.stdout !== '').toBe(true)
        expect(await run(change, again)).toEqual(first)
        if (backend === 'ptrace')
          expect(await run(change, { ...PLAIN, files: [], traceIsFor: 'nothing' })).toEqual(first)
        const kept = await run(SURVEY, again)
        expect(kept).toEqual(told((await runs(backend, config, [PLAIN]))[0]))
        expect(kept.changes).toEqual([])
      } finally {
        await engine.close()
      }
    })

    test('a file that no run touches is written once, and is no link to the fixture', async () => {
      const config = configWith('cat top')
      const engine = await createEngine(backend, config)
      const idle = []
      for (const request of [PLAIN, PLAIN, NEVER_FIRES]) {
        const { dir } = await engine.run(request)
        const { ino, ctimeMs, nlink } = fs.statSync(`${dir}/idle/five`)
        idle.push({ dir, file: { ino, ctimeMs, nlink } })
      }
      await engine.close()
      expect(idle.map(({ file }) => file)).toEqual(idle.map(() => ({ ...idle[0].file, nlink: 1 })))
      expect(idle.filter(({ dir }) => fs.existsSync(dir))).toEqual([])
    })

    test('entries laid over the tree are there for their run alone', async () => {
      const config = configWith('test -e a/deep/three; echo $?; wc -c b/one; test -e idle/new/file; echo $?')
      const files = [
        { path: 'a/deep', type: 'absent' },
        { path: 'b/one', type: 'file', bytes: Buffer.from('new') },
        { path: 'idle/new/file', type: 'generated', size: 5 },
      ]
      const all = await runs(backend, config, [PLAIN, { ...PLAIN, files }, PLAIN])
      expect(all.map(({ stdout }) => stdout)).toEqual(['0\n6 b/one\n1\n', '1\n3 b/one\n0\n', '0\n6 b/one\n1\n'])
      expect(all.map(({ changes }) => changes.size)).toEqual([0, 0, 0])
    })

    test('inode numbers are still seen to vary', async () => {
      const [first, second] = await runs(backend, configWith('stat -c %i a/one a/deep; ls -i b'), [PLAIN, PLAIN])
      const lines = first.stdout.trim().split('\n')
      expect(lines).toHaveLength(5)
      expect(second.stdout.split('\n').filter((line) => lines.includes(line))).toEqual([])
    })
  })
}

test.skipIf(await lacksBackend('ptrace'))(
  'a run that skips looks is stopped only where it may change a file',
  async () => {
    const requests = [PLAIN, { ...PLAIN, traceIsFor: 'nothing' }]
    const all = await runs('ptrace', configWith('test -r top && cat top > a/one'), requests)
    expect(all.map(({ trace }) => [...new Set(trace.map(({ op }) => op))].sort())).toEqual([
      ['access', 'close', 'open', 'read', 'stat', 'write'],
      ['close', 'open', 'write'],
    ])
  },
)

test.skipIf(await lacksBackend('strace'))('a fault that strace cannot make does not cost the sandbox', async () => {
  const engine = await createEngine('strace', configWith('cat top; cat top'))
  onTestFinished(() => engine.close())
  const idleAfterRun = async () => fs.statSync(`${(await engine.run(PLAIN)).dir}/idle/five`).ctimeMs
  const before = await idleAfterRun()
  const second = { op: ['open'], path: ['top'], nth: [{ from: 2, to: 2 }], error: 'EIO' }
  await expect(engine.run({ ...PLAIN, faults: [second] })).rejects.toThrow('strace also hit')
  expect(await idleAfterRun()).toBe(before)
})

test.skipIf(await lacksBackend('ptrace'))('a write through a link from outside the sandbox is found', async () => {
  const link = `${folderWith()}/link`
  const config = configWith(`ln -sf "$PWD/a/one" ${link}; echo more >> ${link}`)
  for (const { changes } of await runs('ptrace', config, [PLAIN, NEVER_FIRES, NEVER_FIRES]))
    expect([...changes].map(([path, { size }]) => [path, size])).toEqual([['a/one', 11]])
})

/** A worker is kept only after a run whose fault has fired. */
const FIRES = { op: ['access'], path: ['none'], error: 'EIO' }

const NODE_CHANGES = {
  'a write that keeps the size and the times': `const { atime, mtime } = fs.statSync(at('a/one'))
    fs.writeFileSync(at('a/one'), 'A', { flag: 'r+' }); fs.utimesSync(at('a/one'), atime, mtime)`,
  'new, removed and replaced entries': `fs.rmSync(at('b'), { recursive: true }); fs.symlinkSync('a', at('b'))
    fs.rmSync(at('wide/f7')); fs.writeFileSync(at('wide/g'), '')`,
  'a directory that is moved away, changed and moved back': `fs.renameSync(at('a'), at('c'))
    fs.appendFileSync(at('c/deep/three'), 'more'); fs.renameSync(at('c'), at('a'))`,
  'writes through links': `fs.linkSync(at('a/two'), at('b/link')); fs.appendFileSync(at('b/link'), 'more'); fs.rmSync(at('b/link'))
    fs.appendFileSync(at('link'), 'more')`,
  'modes, reads and the home': `fs.chmodSync(at('b/one'), 0); fs.chmodSync(at('.'), 0o700); fs.readFileSync(at('wide/f1'))
    fs.appendFileSync(process.env.HOME + '/.config/six', 'more')`,
  'a write that is left open, and a crash': `fs.writeSync(fs.openSync(at('top'), 'r+'), 'T'); Promise.reject(new Error('no'))`,
}

describe.each(['module', 'function'])('a %s on real', (type) => {
  const survey = (fs, path) => {
    const { mode, nlink, size, mtimeMs, atimeMs } = fs.lstatSync(path)
    const names = fs.lstatSync(path).isDirectory() ? fs.readdirSync(path) : []
    return [mode, nlink, size, mtimeMs, atimeMs, ...names.map((name) => [name, survey(fs, `${path}/${name}`)])]
  }
  const SURVEY_ALL = `const survey = ${survey}; return [survey(fs, dir), survey(fs, process.env.HOME)]`

  async function engineWith() {
    const task = `${folderWith()}/task`
    const body = `return new Function('fs', 'dir', fs.readFileSync(${JSON.stringify(task)}, 'utf8'))(fs, dir)`
    const workload =
      type === 'module'
        ? { type, export: 'default', ...moduleWith(`export default ({ dir }) => { ${body} }`) }
        : { type, run: ({ dir }) => new Function('fs', 'dir', body)(fs, dir) }
    const engine = await createEngine('real', { ...configWith(), workload })
    onTestFinished(() => engine.close())
    let runs = 0
    return async (code) => {
      fs.writeFileSync(task, `const at = (name) => dir + '/' + name; fs.existsSync(at('none')); ${code}`)
      const { outcome, result, changes } = await engine.run({ ...PLAIN, faults: runs++ < 2 ? [] : [FIRES], warm: true })
      return { outcome, result, changes: [...changes] }
    }
  }

  test.each(Object.entries(NODE_CHANGES))('%s', async (_, change) => {
    const run = await engineWith()
    const first = await run(change)
    expect(first.changes).not.toEqual([])
    expect(await run(change)).toEqual(first)
    expect(await run(change)).toEqual(first)
    const kept = await run(SURVEY_ALL)
    expect(kept).toEqual(await (await engineWith())(SURVEY_ALL))
    expect(kept).toMatchObject({ outcome: 'success', changes: [] })
  })

  test('a file that no run touches is written once', async () => {
    const run = await engineWith()
    const look = () => run("const { ino, ctimeMs } = fs.statSync(at('idle/five')); return [ino, ctimeMs]")
    await run('')
    await run('')
    expect(await look()).toEqual(await look())
  })
})
