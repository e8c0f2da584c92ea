// Child processes, workers and native code do not go through the interposer.
import { execFile, execFileSync, spawnSync } from 'node:child_process'
import fs from 'node:fs'
import { promisify } from 'node:util'
import { expect, test } from 'vitest'
import { withFaults } from '../../src/index.ts'
import { iofault, reportOf } from '../support/cli.ts'
import { folderWith } from '../support/folder.ts'
import { lacksBackend, lacksLandlock } from '../support/needs.ts'

const withPtrace = test.skipIf(await lacksBackend('ptrace'))
const FAULTS = [{ op: 'write', error: 'EIO' }]
const PRELUDE = `import fs from 'node:fs'; import cp from 'node:child_process'; import { Worker } from 'node:worker_threads'
import { once } from 'node:events'; const mine = new URL('mine', import.meta.url).pathname\n`
const BY_CHILD = "cp.execSync('rm ' + mine)"
const BY_WORKER =
  "await once(new Worker('require(\"fs\").rmSync(' + JSON.stringify(mine) + ')', { eval: true }), 'exit')"
const onError = (harm) => `try { fs.writeFileSync('out', 'text') } catch (error) { ${harm}; throw error }`

function project(body) {
  const scenario = JSON.stringify({ run: { module: 'w.mjs' }, faults: FAULTS })
  return folderWith({ mine: 'old', 's.yml': scenario, 'w.mjs': `${PRELUDE}export default async () => { ${body} }` })
}

withPtrace.each([
  ['sweep', BY_CHILD],
  ['run', "await once(cp.spawn('rm', [mine]), 'exit')"],
  ['sweep', BY_WORKER],
])('%s moves to ptrace before an error path can do %s', async (command, harm) => {
  const cwd = project(onError(harm))
  const [report] = (await reportOf(cwd, [command, 's.yml', ...(command === 'sweep' ? ['--ops', 'write'] : [])]))
    .scenarios
  expect(report).toMatchObject({ backend: 'ptrace', findings: [{ kind: 'outside-write', path: `${cwd}/mine` }] })
  expect(fs.readFileSync(`${cwd}/mine`, 'utf8')).toBe('old')
})

withPtrace.each([
  ['run', ''],
  ['sweep', "fs.appendFileSync(mine + '.log', 'started'); "],
])('in %s, a child of the first run cannot remove a file of the fixture', async (command, first) => {
  const cwd = project(`${first}cp.spawnSync('rm', [mine + '.data/in']); fs.writeFileSync('out', 'text')`)
  fs.mkdirSync(`${cwd}/mine.data`)
  fs.writeFileSync(`${cwd}/mine.data/in`, 'old')
  fs.writeFileSync(`${cwd}/s.yml`, JSON.stringify({ fixture: 'mine.data', run: { module: 'w.mjs' }, faults: FAULTS }))
  const [report] = (await reportOf(cwd, [command, 's.yml'])).scenarios
  expect(report).toMatchObject({ status: 'invalid', reason: expect.stringContaining('in a fixture') })
  expect(fs.readFileSync(`${cwd}/mine.data/in`, 'utf8')).toBe('old')
})

test.each([
  [onError(BY_WORKER), []],
  [BY_CHILD, ['--outside', 'copy']],
])('on a backend that the user chose, %s is refused with %j', async (body, flags) => {
  const cwd = project(body)
  const [report] = (await reportOf(cwd, ['run', 's.yml', '--backend', 'real', ...flags])).scenarios
  expect([report.reason, fs.existsSync(`${cwd}/mine`)]).toEqual([expect.stringContaining('could change files'), true])
})

test.skipIf(!process.getBuiltinModule('node:sqlite'))('node:sqlite changes only the copy of a database', async () => {
  const cwd = project("new (await import('node:sqlite')).DatabaseSync(mine + '.db').exec('create table t (a)')")
  const [report] = (await reportOf(cwd, ['run', 's.yml', '--outside', 'copy'])).scenarios
  expect([report.backend, report.fired[0] > 0, fs.existsSync(`${cwd}/mine.db`)]).toEqual(['ptrace', true, false])
})

test.skipIf(await lacksBackend('strace')).each([
  ['real', "cp.execSync('true'); ", 'because the workload starts a child process'],
  ['strace', '', 'can harm files outside'],
])('%s warns before the first fault that it cannot protect every file', async (backend, start, says) => {
  // The workload's output is captured, so it appends to the file that gets iofault's stderr. That shows the order.
  const cwd = project(start + onError("fs.appendFileSync(mine, 'a fault')"))
  const stderr = fs.openSync(`${cwd}/mine`, 'a')
  await iofault(cwd, ['run', 's.yml', '--backend', backend], { stderr })
  fs.closeSync(stderr)
  expect(fs.readFileSync(`${cwd}/mine`, 'utf8')).toMatch(new RegExp(`^oldwarning: .*${says}.*\\n(a fault)+$`))
})

test.skipIf(lacksLandlock())("a function's child is confined, and is otherwise as it was asked for", async () => {
  const mine = `${folderWith({ mine: 'old' })}/mine`
  const { result } = await withFaults({ faults: FAULTS }, async () => {
    const script = 'echo "$0 $NODE_OPTIONS"; cat; rm "$(mktemp)" && echo extra >&3; yes | head -1'
    const options = { argv0: 'named', input: 'in ', env: { ...process.env, NODE_OPTIONS: '--bad' }, encoding: 'utf8' }
    return {
      removal: await promisify(execFile)('rm', [mine]).catch(({ stderr }) => stderr),
      output: spawnSync('sh', ['-c', script], { ...options, stdio: Array(4).fill('pipe') }).output,
      missing: spawnSync(`${mine}.missing`).error.code,
    }
  })
  expect(result).toEqual({
    removal: expect.stringContaining('Permission denied'),
    output: [null, 'named --bad\nin y\n', '', 'extra\n'],
    missing: 'ENOENT',
  })
  execFileSync('rm', [mine])
})

withPtrace.each([
  ['a module', "fs.writeFileSync(mine, fs.readFileSync(mine) + ' more')"],
  ['its child', 'cp.execSync(\'printf " more" >> \' + mine)'],
])('if %s works only outside, it is run once, and the message names its file', async (_, body) => {
  const cwd = project(body)
  const { exitCode, scenarios } = await reportOf(cwd, ['sweep', 'w.mjs'])
  expect([exitCode, scenarios[0].reason]).toEqual([2, expect.stringMatching(/changed mine\. Use --outside copy/)])
  expect(fs.readFileSync(`${cwd}/mine`, 'utf8')).toBe('old more')
})
