import fs from 'node:fs'
import { expect, test } from 'vitest'
import { sweep } from '../../../src/index.ts'
import { reportOf } from '../../support/cli.ts'
import { folderWith, kindsOf, moduleWith } from '../../support/folder.ts'
import { lacksBackend, lacksProgram } from '../../support/needs.ts'

const lacksPtrace = await lacksBackend('ptrace')
const files = { db: 'old' }
const POWER_LOSS = { halt: 'power-loss' }
const inspect = ({ dir }) => fs.readFileSync(`${dir}/db`, 'utf8')

const saving = ({ syncsFile, syncsFolder }) => `export default ({ checkpoint }) => {
  const sync = (path) => { const fd = fs.openSync(path); fs.fsyncSync(fd); fs.closeSync(fd) }
  fs.writeFileSync('db.tmp', 'new')
  ${syncsFile ? "sync('db.tmp')" : ''}
  fs.renameSync('db.tmp', 'db')
  ${syncsFolder ? "sync('.')" : ''}
  checkpoint()
}`

test.each(['memfs', 'real', ...(lacksPtrace ? [] : ['ptrace'])])(
  'on %s a missing sync is one cause, with the line that lacks it',
  async (backend) => {
    const sweepOf = (syncs, halt) => sweep({ backend, files, run: moduleWith(saving(syncs)), sweep: { halt } })
    const { findings } = await sweepOf({}, 'power-loss')
    expect(findings).toMatchObject([{ kind: 'not-atomic', severity: 'error', path: 'db' }])
    expect(findings[0].halt.fix).toMatch(/^sync db\.tmp before the rename at .*workload\.mjs:6:/)
    expect(await sweepOf({}, 'kill')).toMatchObject({ status: 'passed', sweep: { halt: 'kill' } })
    expect(await sweepOf({ syncsFile: true }, 'power-loss')).toMatchObject({ status: 'passed', findings: [] })
  },
)

test('a step that is lost after its checkpoint is a warning, or with checks.durable an error', async () => {
  const kindsWith = async (syncsFolder, checks) => {
    const run = moduleWith(saving({ syncsFile: true, syncsFolder }))
    return kindsOf(await sweep({ files, run, inspect, checks, sweep: POWER_LOSS }))
  }
  expect(await kindsWith(false)).toEqual(['not-durable (warning)'])
  expect(await kindsWith(false, { durable: true })).toEqual(['not-durable'])
  expect(await kindsWith(true, { durable: true })).toEqual([])
})

const sweepOfCode = (code, keys = {}) =>
  sweep({ files, run: moduleWith(`export default () => { ${code} }`), sweep: POWER_LOSS, ...keys })
const APPENDS = "fs.appendFileSync('db', 'more')"
const REPLACES = "fs.writeFileSync('tmp', 'new', { flush: true }); fs.renameSync('tmp', 'db')"

test.each([
  ['only appends', APPENDS, {}],
  ['only makes a new file', "fs.writeFileSync('new', 'text')", {}],
  ['replaces only a volatile file', REPLACES, { checks: { volatile: 'db' } }],
  ['never changes what checks.atomic names', APPENDS, { checks: { atomic: 'other' } }],
])('without inspect, a workload that %s cannot be judged', async (_, code, keys) => {
  expect(await sweepOfCode(code, keys)).toMatchObject({
    status: 'invalid',
    reason: expect.stringContaining('add inspect'),
  })
})

test('one file that can be judged is enough, and the others are named as unchecked', async () => {
  const report = await sweepOfCode(`${REPLACES}; fs.appendFileSync('log', 'more')`, {
    files: { db: 'old', log: 'old' },
  })
  expect(report).toMatchObject({ status: 'passed', findings: [], unchecked: ['corrupt'] })
  expect(report.notes.join('\n')).toMatch(/appended to: log\n.*inspect/)
  expect(kindsOf(await sweepOfCode(APPENDS, { checks: { atomic: 'db' } }))).toEqual(['not-atomic'])
})

test('a workload that only reads is refused', async () => {
  expect(await sweepOfCode("fs.readFileSync('db')")).toMatchObject({ status: 'invalid' })
})

test('a saved finding has its damaged tree beside it, and fails until the sync is added', async () => {
  const source = (syncs) => `import fs from 'node:fs'\n${saving(syncs)}`
  const cwd = folderWith({ 'data/db': 'old', 'save.mjs': source({}) })
  await reportOf(cwd, ['sweep', 'save.mjs', '--fixture', 'data', '--halt', 'power-loss', '--save', 'found'])
  expect(fs.readFileSync(`${cwd}/found/not-atomic-power-loss.tree/db`, 'utf8')).toBe('')
  expect((await reportOf(cwd, ['run', 'found'])).exitCode).toBe(1)
  fs.writeFileSync(`${cwd}/save.mjs`, source({ syncsFile: true }))
  expect((await reportOf(cwd, ['run', 'found'])).exitCode).toBe(0)
})

test('shards together judge each tree once, and merge into the whole', async () => {
  const cwd = folderWith({ 'data/db': 'old', 'save.mjs': `import fs from 'node:fs'\n${saving({})}` })
  const args = ['sweep', 'save.mjs', '--fixture', 'data', '--halt', 'power-loss']
  const summaryOf = ({ scenarios: [{ sweep, findings }] }) => [sweep.runs, findings.map(({ id }) => id)]
  for (const index of [1, 2])
    fs.writeFileSync(`${cwd}/${index}.json`, JSON.stringify(await reportOf(cwd, [...args, '--shard', `${index}/2`])))
  expect(summaryOf(await reportOf(cwd, ['report', '1.json', '2.json']))).toEqual(summaryOf(await reportOf(cwd, args)))
})

test.skipIf(lacksPtrace)("a child's copy in the kernel is recorded with its bytes", async () => {
  const command = 'cp source db.tmp && mv db.tmp db'
  const report = await sweep({ files: { ...files, source: { size: '200KiB' } }, run: { command }, sweep: POWER_LOSS })
  expect(report.findings).toMatchObject([{ kind: 'not-atomic', path: 'db' }])
  expect(report.unchecked ?? []).toEqual([])
})

test.skipIf(lacksPtrace || lacksProgram('sqlite3'))('SQLite is accused only with its syncs turned off', async () => {
  const kindsWith = async (level) => {
    const change = `pragma synchronous=${level}; update t set a = a + 1; insert into t select a, b from t`
    const rows = 'create table t(a, b); insert into t select value, zeroblob(900) from generate_series(1, 20)'
    const sql = (text) => ({ command: ['sqlite3', 'db', text] })
    const reader = sql('pragma integrity_check; select count(*) in (20, 40), min(a) + 19 = max(a) from t')
    return kindsOf(await sweep({ setup: sql(rows), run: sql(change), inspect: reader, sweep: POWER_LOSS }))
  }
  expect(await kindsWith('full')).toEqual([])
  expect(await kindsWith('off')).toContain('corrupt')
})

test.skipIf(await lacksBackend('strace'))('strace refuses, and names ptrace', async () => {
  const report = await sweep({ backend: 'strace', files, run: { command: 'echo new > db' }, sweep: POWER_LOSS })
  expect(report).toMatchObject({ status: 'invalid', reason: expect.stringContaining('ptrace') })
})

test.each([
  [
    "fs.appendFileSync('db', '[2'); fs.appendFileSync('db', ']')",
    { db: '[1]\n' },
    /starts an append.*incomplete last record$/,
  ],
  ["fs.appendFileSync('db', '[2'); fs.appendFileSync('db', ']')", {}, /starts an append.*incomplete last record$/],
  ["const fd = fs.openSync('db', 'w'); fs.writeSync(fd, '[2'); fs.writeSync(fd, ']')", {}, /rename it into place$/],
  ["fs.writeFileSync('db', '[2'); fs.appendFileSync('db', ']')", { db: '[1]\n' }, /rename it into place$/],
])('the advice fits the way of writing: %s on %o', async (code, files, advice) => {
  const linesOf = (file) => (fs.existsSync(file) ? fs.readFileSync(file, 'utf8').split('\n').filter(Boolean) : [])
  const inspect = ({ dir }) => linesOf(`${dir}/db`).map((line) => JSON.parse(line))
  const run = moduleWith(`export default () => { ${code} }`)
  const { findings } = await sweep({ files, run, inspect, sweep: { halt: 'kill' } })
  expect(findings[0].halt.fix).toMatch(advice)
})

test.skipIf(lacksPtrace)('code that only reads a file is not blamed, though a child has opened it too', async () => {
  const run = moduleWith(`import { execFileSync } from 'node:child_process'
    export default () => {
      execFileSync('cat', ['db'])
      fs.writeFileSync('db', 'new')
      fs.readFileSync('db')
    }`)
  const { findings } = await sweep({ backend: 'ptrace', files, run, sweep: { halt: 'kill' } })
  expect(findings).toMatchObject([{ kind: 'not-atomic', location: expect.stringContaining('workload.mjs:5:') }])
})

test.skipIf(lacksPtrace || lacksProgram('python3'))('a write through a mapping is lost without its msync', async () => {
  const sweepOf = (flush) => {
    const code = `import mmap, os
m = mmap.mmap(os.open('db', os.O_RDWR), 0); m[:] = b'new'; ${flush}
open(os.environ['IOFAULT_CHECKPOINT'], 'w')`
    const run = { command: ['python3', '-IS', '-c', code] }
    return sweep({ files, run, inspect, checks: { durable: true }, sweep: POWER_LOSS })
  }
  const { findings } = await sweepOf('pass')
  expect(findings).toMatchObject([
    { kind: 'not-durable', severity: 'error', halt: { fix: 'sync db after the write through the mapping of db' } },
  ])
  expect(await sweepOf('m.flush()')).toMatchObject({ status: 'passed', findings: [], sweep: { runs: 2 } })
})

test.skipIf(lacksPtrace)("an interrupted sweep of a command's halts tells what it has found", async () => {
  const stop = new AbortController()
  const interrupting = (where) => {
    if (inspect(where) === '') stop.abort()
    return inspect(where)
  }
  const scenario = { files, run: { command: 'echo new > db' }, inspect: interrupting, sweep: { halt: 'kill' } }
  const { findings } = await sweep(scenario, { signal: stop.signal })
  expect(findings).toMatchObject([{ kind: 'corrupt', notChecked: true }])
})
