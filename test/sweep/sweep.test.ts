import { randomUUID } from 'node:crypto'
import fs from 'node:fs'
import fsp from 'node:fs/promises'
import { expect, test } from 'vitest'
import { loadScenarios, runScenario, sweep } from '../../src/index.ts'
import { fromInput } from '../../src/library/input.ts'
import { runOrSweep } from '../../src/sweep/run-scenario.ts'
import { folderWith, kindsOf, moduleWith, workload } from '../support/folder.ts'

const verdictOf = (scenario, options = {}) => runOrSweep(fromInput({ sweep: true, ...scenario }), options)
const cellsOf = ({ map }) =>
  map.flatMap(({ op, path, nth, cells }) =>
    cells.map(({ fault, status }) => `${op} ${path} ${nth} ${fault}: ${status}`),
  )
const saving = (name) => ({ module: workload('save.mjs'), export: name })

const writing =
  (count) =>
  ({ dir }) => {
    const fd = fs.openSync(`${dir}/out`, 'w')
    try {
      for (let line = 0; line < count; line++) fs.writeFileSync(fd, 'line\n')
    } finally {
      fs.closeSync(fd)
    }
  }

test('each call gets the faults that suit it', async () => {
  const run = ({ dir }) => {
    fs.writeFileSync(`${dir}/b`, fs.readFileSync(`${dir}/a`))
    fs.renameSync(`${dir}/b`, `${dir}/a`)
  }
  const { map } = await verdictOf({ files: { a: 'hello' }, run })
  expect(map.map(({ op, cells }) => `${op}: ${cells.map(({ fault }) => fault).join('; ')}`)).toEqual([
    'open: EMFILE; EACCES',
    'stat: EIO',
    'read: EIO; EINTR; short',
    'close: EIO',
    'open: EMFILE; EACCES; ENOSPC',
    'write: EIO; ENOSPC from here on; EINTR; short; short, then EIO; short, then ENOSPC from here on',
    'close: EIO',
    'rename: EIO',
  ])
})

test('errors replaces the errnos and keeps plain short I/O, and ops narrows the calls', async () => {
  const verdict = await verdictOf({ run: writing(1), sweep: { ops: 'write', errors: 'EBADF' } })
  expect(cellsOf(verdict)).toEqual(['write out 1 EBADF: reported', 'write out 1 short: survived'])
})

test('a repeated call is sampled at both ends, by the seed, unless all are asked for', async () => {
  const only = { ops: 'write', errors: 'EIO' }
  const taken = async (more) => (await verdictOf({ run: writing(100), sweep: only, ...more })).map.map(({ nth }) => nth)
  const sample = await taken()
  expect([sample.length, ...sample.slice(0, 2), ...sample.slice(-2)]).toEqual([12, 1, 2, 99, 100])
  expect(await taken({ seed: 2 })).not.toEqual(sample)
  expect((await sweep({ run: writing(100), sweep: only })).sweep).toEqual({
    calls: 100,
    runs: 24,
    sampledOut: 88,
    unsupported: 0,
    unfired: 0,
  })
  expect(await taken({ sweep: { ...only, all: true } })).toHaveLength(100)
})

test('calls on random names, made in any order, are found again', async () => {
  const save = async (dir, name) => {
    await new Promise((resolve) => setTimeout(resolve, Math.random() * 3))
    await fsp.writeFile(`${dir}/${name}.${randomUUID()}`, name)
  }
  const report = await sweep({
    run: ({ dir }) => Promise.allSettled(['aa', 'bb', 'cc'].map((name) => save(dir, name))),
    checks: { ignore: ['data-loss', 'wrong-result'] },
  })
  expect(report.sweep).toMatchObject({ runs: 30, unfired: 0 })
})

test('shards lose and double nothing, and the jobs change nothing', async () => {
  const scenario = { run: saving('ignoringTheCount') }
  const whole = await verdictOf(scenario, { jobs: 1 })
  const parts = await Promise.all([1, 2, 3].map((index) => verdictOf(scenario, { shard: { index, count: 3 } })))
  expect(parts.flatMap(cellsOf).sort()).toEqual(cellsOf(whole).sort())
  expect(await sweep(scenario, { jobs: 3 })).toEqual(await sweep(scenario, { jobs: 1 }))
})

test('runs are grouped by cause, shrunk, and saved as a scenario that fails until the bug is fixed', async () => {
  const source = (write) => `import fs from 'node:fs'
export default () => {
  const fd = fs.openSync('out.' + Math.random().toString(36).slice(2) + '.log', 'w')
  try {
    for (let line = 0; line < 3; line++) fs.${write}(fd, '0123456789')
  } finally {
    fs.closeSync(fd)
  }
}`
  const folder = folderWith({ 'code/log.mjs': source('writeSync') })
  const { findings } = await verdictOf({ run: { module: `${folder}/code/log.mjs` } }, { save: `${folder}/findings` })
  const faults = [{ op: 'write', path: 'out.*.log', afterBytes: 25, error: 'ENOSPC' }]
  expect(findings).toMatchObject([
    { kind: 'data-loss', count: 4, location: expect.stringContaining('log.mjs:5:'), faults },
  ])
  expect(fs.readFileSync(findings[0].saved, 'utf8')).toMatch(/backend: memfs\nrun:\n {2}module: \.\.\/code\/log\.mjs\n/)
  const replay = async () => runScenario((await loadScenarios(findings[0].saved))[0])
  expect(kindsOf(await replay())).toEqual(['data-loss'])
  fs.writeFileSync(`${folder}/code/log.mjs`, source('writeFileSync'))
  expect(await replay()).toMatchObject({ status: 'passed' })
})

test('a failure by chance is shrunk to the one fault that matters', async () => {
  const run = ({ dir }) => {
    for (let file = 0; file < 30; file++) {
      const fd = fs.openSync(`${dir}/f${file}`, 'w')
      fs.writeSync(fd, 'x')
      try {
        fs.closeSync(fd)
      } catch {}
    }
  }
  const report = await runScenario({
    run,
    faults: [
      { op: 'close', probability: 0.3, error: 'EIO' },
      { op: 'write', every: 2, error: 'EINTR' },
    ],
  })
  expect(report.fired[0]).toBeGreaterThan(3)
  expect(report.findings[0].faults).toEqual([{ op: 'close', path: report.findings[0].path, nth: 1, error: 'EIO' }])
})

test('depth 2 finds what only a fault in the clean-up shows', async () => {
  const run = ({ dir }) => {
    const fd = fs.openSync(`${dir}/part`, 'w')
    try {
      fs.writeFileSync(fd, 'x')
    } catch (error) {
      fs.closeSync(fd)
      fs.unlinkSync(`${dir}/part`)
      throw error
    }
    try {
      fs.closeSync(fd)
    } finally {
      fs.unlinkSync(`${dir}/part`)
    }
  }
  const only = { ops: ['write', 'close'] }
  const shallow = await sweep({ run, sweep: only })
  const deep = await sweep({ run, sweep: { ...only, depth: 2 } })
  expect(shallow.findings).toEqual([])
  expect(deep.findings.map(({ faults }) => faults.map(({ op }) => op).join())).toEqual(['write,close'])
})

test('a depth-2 sweep of the copy stack is clean', async () => {
  const files = { 'src/a': { size: 100 }, 'src/sub/b': 'hi', 'src/link': { symlink: 'a' }, 'dst/a': 'old' }
  for (const atomic of [false, true]) {
    const copy = { from: 'src', to: 'dst', chunkSize: 64, overwrite: true, preserve: true, atomic }
    const report = await sweep({ files, run: { copy }, checks: { atomic: atomic ? 'dst/a' : [] }, sweep: { depth: 2 } })
    expect(report).toMatchObject({ status: 'passed', sweep: { unfired: 0, unsupported: 0 } })
    expect([...new Set(kindsOf(report))]).toEqual(atomic ? [] : ['not-atomic (warning)'])
    expect(report.sweep.runs).toBeGreaterThan(500)
  }
})

test.each([
  ['caches what it read', "let text; export default () => (text ??= fs.readFileSync('in').toString())"],
  ['counts its calls', "let calls = 0; export default () => { fs.writeFileSync('out', 'x'); return ++calls }"],
  [
    'numbers its files',
    "let n = 0; export default () => { const name = 'part' + ++n; try { fs.writeFileSync(name, 'x') } finally { fs.rmSync(name, { force: true }) } }",
  ],
  [
    'stays locked after an error',
    "let locked; export default () => { if (locked) throw new Error('locked'); locked = true; fs.writeFileSync('out', 'x'); locked = false }",
  ],
  ['writes the time', "export default () => fs.writeFileSync('out', String(Math.floor(Date.now() / 400)))"],
])('a module that %s raises no false alarm, and meets every fault', async (_, source) => {
  const report = await sweep({
    files: { in: 'hello' },
    run: moduleWith(source),
    sweep: { ops: ['open', 'read', 'write'] },
  })
  expect(report).toMatchObject({ status: 'passed', findings: [], sweep: { unfired: 0 } })
})

test('a finding that does not repeat in a fresh process is marked, and fails nothing', async () => {
  const run = moduleWith(`import events from 'node:events' // It keeps this number where no run can put it back.
    export default () => {
      try { fs.writeFileSync('out', 'x') } catch (error) { if (++events.defaultMaxListeners < 13) throw error }
    }`)
  const report = await sweep({ run }, { jobs: 1 })
  expect(report.status).toBe('passed')
  expect(report.findings[0]).toMatchObject({ kind: 'data-loss', unconfirmed: true })
})

test('a sweep that tests nothing is no pass', async () => {
  expect(await sweep({ run() {} })).toMatchObject({
    status: 'invalid',
    reason: expect.stringMatching(/does nothing in the sandbox.*--fixture/),
  })
  let runs = 0
  const tiring = ({ dir }) => void (++runs < 3 && fs.existsSync(`${dir}/x`))
  expect(await sweep({ run: tiring })).toMatchObject({ status: 'failed', sweep: { runs: 1, unfired: 1 } })
})

test.each([
  ['setTimeout(save, 5000)', 'a timer or socket'],
  ["process.on('exit', save)", '`exit` handlers'],
])('a sweep names the work that it never saw: %s', async (later, note) => {
  const run = moduleWith(
    `const save = () => fs.mkdirSync('late'); export default () => { fs.mkdirSync('a'); ${later} }`,
  )
  expect(await sweep({ run })).toMatchObject({ status: 'passed', notes: [expect.stringContaining(note)] })
})

test('a clock that ticks early in a long sweep does not have all of it made again', async () => {
  const log = `${folderWith({ log: '' })}/log`
  const run = moduleWith(`export default async () => {
      fs.appendFileSync(${JSON.stringify(log)}, '.')
      await new Promise((resolve) => setTimeout(resolve, 100))
      for (let look = 0; look < 40; look++) fs.existsSync('none')
      fs.writeFileSync('out', fs.statSync(${JSON.stringify(log)}).size > 4 ? 'at 11' : 'at 10')
    }`)
  const settings = { sweep: { ops: ['access'], errors: ['EIO'], all: true }, checks: { ignore: ['outside-write'] } }
  expect(await sweep({ run, ...settings }, { jobs: 1 })).toMatchObject({ findings: [], sweep: { runs: 40 } })
  expect(fs.statSync(log).size).toBeLessThan(70)
})
