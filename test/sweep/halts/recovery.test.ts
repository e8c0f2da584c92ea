import fs from 'node:fs'
import { expect, test } from 'vitest'
import { sweep } from '../../../src/index.ts'
import { reportOf } from '../../support/cli.ts'
import { folderWith, kindsOf, moduleWith } from '../../support/folder.ts'
import { lacksBackend, lacksProgram } from '../../support/needs.ts'

const lacksPtrace = await lacksBackend('ptrace')
const files = { left: 'old', right: 'old' }
const TWICE = { halt: 'kill', depth: 2 }

/** The module changes two files together under a redo log. `steps` is the code that recovers from the log. */
const pair = (steps) => `
const syncFolder = () => { const fd = fs.openSync('.'); fs.fsyncSync(fd); fs.closeSync(fd) }
const put = (name, text, flush = true) => { fs.writeFileSync('next', text, { flush }); fs.renameSync('next', name); syncFolder() }
const redo = (text, flush) => { put('left', text, flush); put('right', text, flush) }
const forget = () => fs.unlinkSync('log')
export default () => { put('log', 'new'); redo('new'); forget() }
export function open() {
  if (fs.existsSync('log')) { const text = fs.readFileSync('log', 'utf8'); ${steps} }
  return ['left', 'right'].map((name) => fs.readFileSync(name, 'utf8')).join()
}`
const SOUND = 'redo(text); forget()'
const HASTY = 'forget(); redo(text)'

function sweepOf(steps, keys) {
  const run = moduleWith(pair(steps))
  return sweep({ files, run, inspect: { ...run, export: 'open' }, sweep: TWICE, ...keys })
}

test('a recovery that removes its log first is one bug, which only a second halt shows', async () => {
  expect(await sweepOf(HASTY, { sweep: { halt: 'kill' } })).toMatchObject({ status: 'passed', findings: [] })
  const { findings } = await sweepOf(HASTY)
  expect(findings).toMatchObject([
    {
      kind: 'corrupt',
      severity: 'error',
      message: expect.stringContaining('a kill during recovery, inspect gives "new,old"'),
      location: expect.stringContaining('workload.mjs:6:'),
      halt: { at: expect.stringContaining('rename next → left'), earlier: { kind: 'kill' } },
    },
  ])
  expect(findings[0].halt.fix).toMatch(/^the unlink at .* discards what the next recovery needs/)
})

test('a recovery that can be repeated passes, with more trees than one halt gives', async () => {
  const [once, twice] = await Promise.all(
    [1, 2].map((depth) => sweepOf(SOUND, { sweep: { halt: 'power-loss', depth } })),
  )
  expect(twice).toMatchObject({ status: 'passed', findings: [] })
  expect(twice.sweep.runs).toBeGreaterThan(2 * once.sweep.runs)
})

test('a recovery that does not sync its repair is found by a power loss during it', async () => {
  const unsynced = 'redo(text, false); forget()'
  expect(kindsOf(await sweepOf(unsynced))).toEqual([])
  const { findings } = await sweepOf(unsynced, { sweep: { halt: 'power-loss', depth: 2 } })
  expect(findings[0]).toMatchObject({ kind: 'corrupt', halt: { kind: 'power-loss', earlier: {} } })
  expect(findings[0].halt.fix).toMatch(/^sync next before the rename/)
})

test('damage by the first halt is not blamed on the recovery again', async () => {
  const run = moduleWith("export default () => fs.writeFileSync('left', 'new')")
  function inspect({ dir }) {
    fs.writeFileSync(`${dir}/stamp`, 'opened')
    return fs.readFileSync(`${dir}/left`, 'utf8')
  }
  const { findings, sweep: counts } = await sweep({ files, run, inspect, sweep: TWICE })
  expect(findings.map(({ kind, halt }) => [kind, halt.earlier])).toEqual([['corrupt', undefined]])
  expect(counts.runs).toBe(3 + 2 * 2)
})

test('depth 2 needs inspect, and says so if that repairs nothing', async () => {
  const run = moduleWith(pair(SOUND))
  expect((await sweep({ files, run, sweep: TWICE })).reason).toContain('interrupts the recovery, so it needs inspect')
  const { notes } = await sweep({ files, run, inspect: () => 'the same', sweep: TWICE })
  expect(notes).toContain(
    'inspect changed no file in any crash state that it accepted, so depth 2 had no recovery to interrupt',
  )
})

test.skipIf(lacksPtrace)("a command's recovery is halted, and the saved finding fails until it is mended", async () => {
  const recovery = (steps) => `redo() { for f in left right; do echo new > next; mv next $f; done; }
if [ -e log ]; then cat log > /dev/null; ${steps}; fi; cat left right`
  const cwd = folderWith({ 'data/left': 'old', 'data/right': 'old', 'open.sh': recovery('rm log; redo') })
  const update = 'echo new > next; mv next log; for f in left right; do echo new > next; mv next $f; done; rm log'
  const flags = ['--halt', 'kill', '--depth', '2', '--fixture', 'data', '--inspect', `sh ${cwd}/open.sh`]
  const { scenarios } = await reportOf(cwd, ['sweep', ...flags, '--save', 'found', '--', 'sh', '-c', update])
  expect(scenarios[0].findings).toMatchObject([{ kind: 'corrupt', process: 'rm' }])
  expect(fs.readFileSync(`${cwd}/found/corrupt-kill.tree/right`, 'utf8')).toBe('old')
  expect((await reportOf(cwd, ['run', 'found'])).exitCode).toBe(1)
  fs.writeFileSync(`${cwd}/open.sh`, recovery('redo; rm log'))
  expect((await reportOf(cwd, ['run', 'found'])).exitCode).toBe(0)
})

test.skipIf(lacksPtrace || lacksProgram('sqlite3')).each(['delete', 'wal'])(
  "SQLite's recovery survives a second power loss, with journal_mode=%s",
  async (mode) => {
    const sql = (text) => ({ command: ['sqlite3', 'db', text] })
    const report = await sweep({
      setup: sql(`pragma journal_mode=${mode}; create table t(a); insert into t values (1)`),
      run: sql('update t set a = 2'),
      inspect: sql('pragma integrity_check; select * from t'),
      sweep: { halt: 'power-loss', depth: 2 },
    })
    expect(report).toMatchObject({ status: 'passed', findings: [] })
    expect(report.notes).toBeUndefined()
  },
)
