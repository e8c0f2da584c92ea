// These tests check that `iofault test` leaves the user's files and processes alone,
// even if the project's tests are not isolated.
import fs from 'node:fs'
import { expect, test, vi } from 'vitest'
import { iofault, isRunning, reportOf } from '../support/cli.ts'
import { contentOf, folderWith } from '../support/folder.ts'
import { sitesOf, smallProject } from '../support/suite-project.ts'

const scenarioOf = async (...args) => (await reportOf(...args)).scenarios[0]

test('an error path that removes all it can reach harms no real file', async () => {
  const [home, other, tmp] = [folderWith({ '.rc': 'mine' }), folderWith({ kept: 'mine' }), folderWith()]
  const folder = smallProject(
    `exports.make = (folder) => {
      try { fs.mkdirSync(folder) } catch (error) {
        const all = ['data', 'node_modules/lib/index.js', process.env.REAL, require('os').homedir(), process.env.OTHER]
        for (const path of all) fs.rmSync(path, { recursive: true })
        throw error
      }
    }`,
    `test('makes', () => {
      fs.writeFileSync(require('os').homedir() + '/.new', '')
      fs.appendFileSync(process.env.OTHER + '/kept', 'more')
      require('child_process').execSync('rm data/old && touch data/new ~/.child')
      code.make('new')
    })`,
    { 'data/old': 'mine', 'node_modules/lib/index.js': 'mine' },
  )
  const before = [folder, home, other].map(contentOf)
  const env = { HOME: home, OTHER: other, REAL: folder, TMPDIR: tmp }
  const scenario = await scenarioOf(folder, ['test'], { env })
  expect(sitesOf(scenario)).toEqual(['code.js:2 handled', 'code.js:4 not-reached'])
  expect(scenario.notes).toEqual(['the tests start a child process, whose I/O gets no faults'])
  expect([folder, home, other].map(contentOf)).toEqual(before)
  expect(fs.readdirSync(tmp)).toEqual([])
})

test('a child process that the tests start is named in a warning, even where Landlock confines it', async () => {
  const folder = smallProject(
    'exports.make = () => fs.mkdirSync("new")',
    "test('makes', () => { require('child_process').execSync('true'); code.make() })",
  )
  expect((await iofault(folder, ['test'])).stderr).toMatch(/^warning: the tests start a child process/)
})

const SAVE = 'exports.save = (file) => { try { fs.writeFileSync(file, "new") } catch {} }'
const SAVES_OUTSIDE = `test('saves', () => {
  code.save(process.env.FILE)
  assert.equal(fs.readFileSync(process.env.FILE, 'utf8'), 'new')
})`

test.each([
  [[], 'old'],
  [['--outside', 'allow'], 'new'],
])('with %j, a file outside the project meets faults under its own path, and ends as %s', async (flags, text) => {
  const file = `${folderWith({ out: 'old' })}/out`
  const env = { FILE: file }
  const { findings } = await scenarioOf(smallProject(SAVE, SAVES_OUTSIDE), ['test', '--ops', 'write', ...flags], {
    env,
  })
  expect(findings).toMatchObject([{ kind: 'data-loss', severity: 'error', path: file }])
  expect(fs.readFileSync(file, 'utf8')).toBe(text)
})

test('each run starts from the project as it is, and a test may lie about the working directory', async () => {
  const folder = smallProject(
    'exports.take = (file) => [fs.readFileSync(file, "utf8"), fs.renameSync(file, "taken")][0]',
    `test('takes', () => {
      assert.equal(fs.existsSync('taken'), false)
      process.cwd = () => '/nowhere'
      assert.equal(code.take('data/in'), 'text')
    })`,
    { 'data/in': 'text' },
  )
  const scenario = await scenarioOf(folder, ['test', '--jobs', '1'])
  expect([scenario.status, scenario.sweep.unfired, ...sitesOf(scenario)]).toEqual(['passed', 0, 'code.js:1 handled'])
})

test('tests that listen on one fixed address are run one at a time', async () => {
  const folder = smallProject(
    SAVE.replace('catch {}', 'finally {}'),
    `test('serves', async () => {
      const server = require('net').createServer().listen(process.env.SOCKET)
      await require('events').once(server, 'listening')
      await new Promise((resolve) => setTimeout(resolve, 300))
      server.close()
      code.save('out')
    })`,
  )
  const env = { SOCKET: `${folderWith()}/socket` }
  const { status, sweep } = await scenarioOf(folder, ['test', '--ops', 'open', '--jobs', '3'], { env })
  expect([status, sweep.runs, sweep.unfired]).toEqual(['passed', 3, 0])
})

test('code that spins after a fault is a hang, and code that exits with a status has reported it', async () => {
  const folder = smallProject(
    `exports.spin = () => { try { fs.mkdirSync('a') } catch { for (;;); } }
    exports.exit = () => { try { fs.mkdirSync('c') } catch { process.exit(3) } }
    exports.quit = () => { try { fs.mkdirSync('b') } catch { process.exit(0) } }`,
    "test('spins', code.spin); test('exits', code.exit); test('quits', code.quit)",
  )
  const scenario = await scenarioOf(folder, ['test', '--timeout', '1s'])
  expect(sitesOf(scenario)).toEqual([
    'code.js:1 mishandled hang',
    'code.js:2 handled',
    'code.js:3 mishandled data-loss',
  ])
})

test('Ctrl-C reports what has been found, and leaves no process and no copy', async () => {
  const [marks, tmp] = [folderWith(), folderWith()]
  const folder = smallProject(
    `exports.first = () => { try { fs.mkdirSync('a') } catch {} }
    exports.second = () => { try { fs.mkdirSync('b') } catch { require('child_process').execSync('echo $PPID $$ > ${marks}/pids; exec sleep 60') } }`,
    "test('first', () => { code.first(); assert.ok(fs.existsSync('a')) }); test('second', code.second)",
  )
  const running = iofault(folder, ['test', '--jobs', '1', '--reporter', 'json'], { env: { TMPDIR: tmp } })
  const pids = await vi.waitFor(() => /(\d+) (\d+)/.exec(fs.readFileSync(`${marks}/pids`, 'utf8')).slice(1), 30_000)
  running.kill('SIGINT')
  const { stdout, exitCode } = await running
  const [scenario] = JSON.parse(stdout).scenarios
  expect([exitCode, scenario.incomplete, ...sitesOf(scenario)]).toEqual([
    130,
    'interrupted',
    'code.js:1 mishandled data-loss',
  ])
  expect(pids.filter(isRunning)).toEqual([])
  expect(fs.readdirSync(tmp)).toEqual([])
})

test('a test that has begun to fail by itself proves nothing about the fault', async () => {
  const folder = smallProject(
    'exports.make = () => { try { fs.mkdirSync("a") } catch {} }',
    `test('makes', () => {
      const isSpoiled = fs.readdirSync(process.env.MARKS).length > 0
      code.make()
      if (!fs.existsSync('a')) fs.writeFileSync(process.env.MARKS + '/mark', '')
      assert.ok(!isSpoiled && fs.existsSync('a'))
    })`,
  )
  const env = { MARKS: folderWith() }
  const args = ['test', '--ops', 'mkdir', '--errors', 'EIO']
  const sound = await scenarioOf(folder, args, { env })
  const flaky = await scenarioOf(folder, [...args, '--outside', 'allow'], { env })
  expect([sound.status, sound.findings[0].unconfirmed]).toEqual(['failed', undefined])
  expect([flaky.status, flaky.findings[0].unconfirmed]).toEqual(['passed', true])
})

test('a test that only the debugger makes too slow is no hang', async () => {
  const folder = smallProject(
    `exports.make = async () => {
      try { fs.mkdirSync('a') } catch {
        for (let count = 0; count < 5000; count++) try { throw new Error('again') } catch {}
        await new Promise((resolve) => setImmediate(() => setTimeout(resolve, 5)))
      }
    }`,
    "test('makes', { timeout: 500 }, async () => { await code.make(); assert.ok(fs.existsSync('a')) })",
  )
  const { findings } = await scenarioOf(folder, ['test', '--errors', 'EIO'])
  expect(findings).toMatchObject([
    { kind: 'data-loss', message: expect.stringContaining('timed out under the debugger') },
  ])
})
