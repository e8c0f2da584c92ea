import { describe, expect, test } from 'vitest'
import { runScenario } from '../../../src/index.ts'
import { isRunning } from '../../support/cli.ts'
import { folderWith, kindsOf, moduleWith } from '../../support/folder.ts'

const WRITE_FAILS = { op: 'write', error: 'EIO' }
const afterFailedWrite = (code) =>
  moduleWith(`export default () => { try { fs.writeFileSync('out', 'x') } catch { ${code} } }`)

describe('loading', () => {
  const typeScript = `import { closeSync, openSync, writeSync } from 'node:fs'
enum Flag { Write = 'w' }
interface Context { dir: string }

export default function save({ dir }: Context): void {
  const fd: number = openSync(dir + '/out', Flag.Write)
  writeSync(fd, 'x')
  closeSync(fd)
}`

  test.each(['save.ts', 'save.mts', 'save.cts'])('%s runs, and a finding points into its source', async (name) => {
    const report = await runScenario({
      run: { module: `${folderWith({ [name]: typeScript })}/${name}` },
      faults: WRITE_FAILS,
    })
    expect(report.notes).toBeUndefined()
    expect(report.findings).toMatchObject([{ kind: 'fd-leak', location: expect.stringContaining(`${name}:6:`) }])
  })

  test.each([
    ['module.exports = ({ args }) => args', undefined],
    ['Object.assign(exports, { save: ({ args }) => args })', 'save'],
    ['exports.__esModule = true; exports.default = ({ args }) => args', undefined],
  ])('CommonJS: %s', async (source, name) => {
    const run = { module: `${folderWith({ 'a.cjs': source })}/a.cjs`, export: name, args: { Key_1: [1] } }
    expect(await runScenario({ run, expect: { result: { Key_1: [1] } } })).toMatchObject({ status: 'passed' })
  })

  test.each([
    ['export default (', /failed to load: .*(Unexpected end|SyntaxError)/],
    ["import 'not-installed'", /failed to load: Cannot find package 'not-installed'/],
    ['export const save = () => {}', /no function named default; set export to one of save/],
  ])('%s is an invalid scenario', async (source, reason) => {
    expect(await runScenario({ run: moduleWith(source) })).toMatchObject({
      status: 'invalid',
      reason: expect.stringMatching(reason),
    })
  })
})

describe('how a run ends', () => {
  test.each([
    ['process.exit(0)', { outcome: 'success', exitCode: 0 }, ['data-loss']],
    ['process.exit(3)', { outcome: 'error', exitCode: 3 }, []],
    ['process.exitCode = 4', { outcome: 'error', exitCode: 4 }, []],
    ["return { ok: false, error: { code: 'MINE' }, partial: 0 }", { outcome: 'error', error: { code: 'MINE' } }, []],
    ["throw 'a string'", { outcome: 'error', error: { message: 'a string' } }, []],
    ['process.abort()', { outcome: 'crash' }, ['crash']],
    ["process.kill(process.pid, 'SIGKILL')", { outcome: 'crash', fired: [1], unchecked: ['data-loss'] }, ['crash']],
    ['for (;;);', { outcome: 'hang', fired: [1], unchecked: ['data-loss'] }, ['hang']],
    ['return new Promise(() => setInterval(() => {}, 10))', { outcome: 'hang' }, ['hang']],
    ["process.on('uncaughtException', () => {}); setImmediate(() => { throw 1 }); throw 2", { outcome: 'error' }, []],
  ])('%s', async (code, expected, kinds) => {
    const report = await runScenario({ run: afterFailedWrite(code), faults: WRITE_FAILS, timeout: '500ms' })
    expect(report).toMatchObject(expected)
    expect(kindsOf(report)).toEqual(kinds)
  })

  test('an empty event loop is a hang without waiting for the timeout', async () => {
    const report = await runScenario({
      run: afterFailedWrite('return new Promise(() => {})'),
      faults: WRITE_FAILS,
      timeout: '1h',
    })
    expect(report.error.message).toContain('never settled')
  })

  test('what a spinning process holds is out of reach, so an expectation of it does not hold', async () => {
    const report = await runScenario({
      run: afterFailedWrite('for (;;);'),
      faults: WRITE_FAILS,
      timeout: 200,
      expect: { outcome: 'hang', files: { out: '' } },
    })
    expect(report.mismatches).toMatchObject([{ key: 'files.out', actual: expect.stringContaining('not visible') }])
  })

  test('calls that outlive the function are waited for, a timer is not, and exit handlers do not run', async () => {
    const run = moduleWith(`export default () => {
      setInterval(() => {}, 1000)
      process.on('exit', () => fs.unlinkSync('out'))
      fs.writeFile('out', 'late', () => {})
    }`)
    const report = await runScenario({
      run,
      timeout: '1h',
      faults: { op: 'open', delay: 400 },
      expect: { outcome: 'success', files: { out: 'late' } },
    })
    expect(report).toMatchObject({ status: 'passed' })
  })

  test('a process that the module left running is ended', async () => {
    const run = moduleWith(
      "import { spawn } from 'node:child_process'; export default () => { throw new Error(spawn('sleep', ['600']).pid) }",
    )
    const report = await runScenario({ run, expect: { outcome: 'error' } })
    expect(report.notes).toEqual([expect.stringMatching(/a child process.*ptrace/)])
    await expect.poll(() => isRunning(report.error.message)).toBe(false)
  })
})

describe.each(['memfs', 'real'])('on %s', (backend) => {
  test('output is captured whole, and the working directory can change', async () => {
    const run = moduleWith(`export default ({ dir }) => {
      process.chdir('sub')
      process.stdout.write('x'.repeat(300000) + fs.readFileSync('a', 'utf8'))
      fs.writeSync(2, 'warned')
      return process.cwd() === dir + '/sub'
    }`)
    const expected = { stdout: { contains: 'xend' }, stderr: 'warned', result: true }
    expect(await runScenario({ backend, run, files: { 'sub/a': 'end' }, expect: expected })).toMatchObject({
      status: 'passed',
    })
  })

  test('a worker that writes in the sandbox makes the scenario invalid, or skipped under an override', async () => {
    const run = moduleWith(`import { Worker } from 'node:worker_threads'
      export default () => new Promise((done) => new Worker("require('fs').writeFileSync('out', '')", { eval: true }).on('exit', done))`)
    const reason = expect.stringMatching(/a worker used out .*use the backend ptrace/)
    expect(await runScenario({ backend, run })).toMatchObject({ status: 'invalid', reason })
    expect(await runScenario({ run }, { backend })).toMatchObject({ status: 'skipped', reason })
  })
})

describe('code that is loaded from the sandbox', () => {
  const files = {
    'node_modules/plugin/package.json': '{ "main": "main.js" }',
    'node_modules/plugin/main.js': 'module.exports = "main"',
    'node_modules/plugin/index.js': 'module.exports = "index"',
    'typed/package.json': '{ "type": "commonjs" }',
    'typed/a.js': 'module.exports = "main"',
  }
  const loading = (expression) =>
    moduleWith(`import { createRequire } from 'node:module'
      export default async ({ dir }) => {
        const require = createRequire(dir + '/')
        try { return ${expression} } catch { return 'none' }
      }`)

  test.each([
    "require('plugin')",
    "require(dir + '/node_modules/plugin')",
    "require('./typed/a')",
    "(await import(dir + '/typed/a.js')).default",
  ])('%s is refused on memfs, which names the backend that can do it', async (expression) => {
    const scenario = { files, run: loading(expression), expect: { result: 'main' } }
    expect(await runScenario(scenario)).toMatchObject({
      status: 'invalid',
      reason: expect.stringMatching(/loads a module .* use the backend real/),
    })
    expect(await runScenario({ ...scenario, backend: 'real' })).toMatchObject({ status: 'passed' })
  })

  test('looking for a module that is not there is no reason to refuse', async () => {
    const scenario = { files, run: loading("require('absent')"), expect: { result: 'none' } }
    expect(await runScenario(scenario)).toMatchObject({ status: 'passed' })
  })
})
