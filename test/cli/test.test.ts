import fs from 'node:fs'
import { execaSync } from 'execa'
import { describe, expect, test } from 'vitest'
import { iofault, reportOf } from '../support/cli.ts'
import { folderWith } from '../support/folder.ts'
import { sitesOf, smallProject } from '../support/suite-project.ts'

const CODE = `
exports.make = () => { try { fs.mkdirSync('a') } catch {} }
exports.look = () => fs.statSync('code.js')
exports.remove = () => fs.rmdirSync('a')
exports.list = () => fs.readdirSync('.')`
const TESTS = `test('makes <a> & "more"', () => { code.make(); assert.ok(fs.existsSync('a')) })
test('looks', code.look)
test('lists', code.list)`
const SITES = ['code.js:2 mishandled data-loss', 'code.js:3 handled', 'code.js:4 not-reached', 'code.js:5 handled']

const manifest = (keys) => ({ 'package.json': JSON.stringify(keys) })

describe('a suite that can test nothing is invalid, and the message names the cause', () => {
  test.each([
    ['no package.json', () => folderWith(), 'there is no package.json'],
    ['an unknown runner', () => folderWith(manifest({ scripts: { test: 'ava' } })), 'its test script is "ava"'],
    ['a missing runner', () => folderWith(manifest({ scripts: { test: 'jest' } })), 'jest is not installed'],
    ['no tests', () => folderWith(manifest({ scripts: { test: 'node --test' } })), 'no tests ran'],
    ['a file that does not load', () => smallProject('require("./unbuilt")', ''), 'fail before their first test'],
    ['only failing tests', () => smallProject(CODE, "test('a', () => assert.fail())"), 'every test fails'],
    ['I/O only in the test', () => smallProject(CODE, "test('a', () => fs.mkdirSync('a'))"), 'reaches no file I/O'],
    [
      'a mocked fs',
      () => smallProject(CODE, "test('a', (t) => { t.mock.method(fs, 'statSync', () => 1); code.look() })"),
      'fs is mocked in code.test.js',
    ],
  ])('%s', async (_, project, cause) => {
    const { exitCode, scenarios } = await reportOf(project(), ['test'])
    expect([exitCode, scenarios[0].status]).toEqual([2, 'invalid'])
    expect(scenarios[0].reason).toContain(cause)
  })
})

test('a test script that hides the runner is named, unless the command line gives the arguments', async () => {
  const folder = smallProject(CODE, "test('looks', code.look)")
  fs.writeFileSync(`${folder}/package.json`, JSON.stringify({ scripts: { test: 'wrapper --fast' } }))
  const notesWith = async (...args) => (await reportOf(folder, ['test', ...args])).scenarios[0].notes
  expect(await notesWith()).toEqual([
    expect.stringContaining('"wrapper --fast" does not name the runner, so iofault ran node --test'),
  ])
  expect(await notesWith('--', '--no-warnings')).toBeUndefined()
})

test('every reporter tells of the finding, and a test that fails without a fault is named', async () => {
  const folder = smallProject(CODE, `${TESTS}; test('is broken', () => assert.fail('always'))`)
  const reporters = ['json', 'html', 'junit', 'sarif', 'github'].flatMap((name) => [
    '--reporter',
    `${name}=${name}.out`,
  ])
  const { stdout, exitCode } = await iofault(folder, ['test', ...reporters])
  const textOf = (name) => fs.readFileSync(`${folder}/${name}.out`, 'utf8')
  expect(exitCode).toBe(1)
  expect(sitesOf(JSON.parse(textOf('json')).scenarios[0])).toEqual(SITES)
  expect(stdout).toMatch(
    /mishandled +doubtful +handled +not reached\n +code.js +1 +0 +2 +1\n +not reached: code.js:4\n/,
  )
  expect(stdout).toContain('left out, because it fails without any fault: code.test.js > is broken: always')
  expect(stdout).toContain(`npx iofault test code.test.js --test 'makes <a> & "more"' --fault 'code.js:2 mkdir #1 EIO'`)
  for (const name of ['html', 'junit', 'sarif', 'github']) expect(textOf(name)).toContain('code.js:2 mkdir #1 EIO')
  expect(textOf('html')).toMatch(/site not-reached"><span class="number">4<\/span><code>exports.remove/)
  expect(textOf('html')).toMatch(/mishandled<\/span> <a href="#cause-1">data-loss/)
  expect(textOf('html') + textOf('junit')).not.toContain('<a> ')
})

test.each(['code.js:9 mkdir #1 EIO', 'code.js:3 stat #2 EIO'])(
  'a replay of %s, which is gone, says what to do',
  async (fault) => {
    const { exitCode, scenarios } = await reportOf(smallProject(CODE, TESTS), [
      'test',
      '--test',
      'looks',
      '--fault',
      fault,
    ])
    expect([exitCode, scenarios[0].reason]).toEqual([
      2,
      expect.stringMatching(/no longer makes the call.*without --fault$/),
    ])
  },
)

test('the replay of a warning fails until it is fixed', async () => {
  const folder = smallProject(
    "exports.remove = () => { try { fs.rmdirSync('a') } catch {} }",
    "test('removes', () => { fs.mkdirSync('a'); code.remove(); assert.ok(!fs.existsSync('a')) })",
  )
  const [{ severity, replay }] = (await reportOf(folder, ['test'])).scenarios[0].findings
  expect([severity, (await iofault(folder, replay)).exitCode]).toEqual(['warning', 1])
})

test('shards divide the call sites, and their reports merge into the whole', async () => {
  const folder = smallProject(CODE, TESTS)
  for (const index of [1, 2])
    await iofault(folder, ['test', '--shard', `${index}/2`, '--reporter', `json=${index}.json`])
  const { scenarios } = await reportOf(folder, ['report', '1.json', '2.json'])
  expect(scenarios).toMatchObject([{ status: 'failed', sweep: { calls: 3, runs: 3 } }])
  expect(sitesOf(scenarios[0])).toEqual(SITES)
})

test('a baseline accepts a finding after its line has moved, and a part of the suite leaves it alone', async () => {
  const folder = smallProject(CODE, TESTS, {
    'other.test.js': "require('node:test')('looks', require('./code.js').look)",
  })
  const baseline = ['--baseline', 'known.yml']
  await iofault(folder, ['test', '--ops', 'mkdir', ...baseline, '--update-baseline'])
  const known = fs.readFileSync(`${folder}/known.yml`, 'utf8')
  fs.writeFileSync(`${folder}/code.js`, `\n${fs.readFileSync(`${folder}/code.js`, 'utf8')}`)
  await iofault(folder, ['test', 'other', ...baseline, '--update-baseline'])
  expect(fs.readFileSync(`${folder}/known.yml`, 'utf8')).toBe(known)
  const { exitCode, scenarios } = await reportOf(folder, ['test', '--ops', 'mkdir', ...baseline])
  expect([exitCode, scenarios[0].findings.map(({ accepted }) => accepted)]).toEqual([0, [true]])
})

test('--since keeps to the files that changed, and fails nothing where they have no call site', async () => {
  const folder = smallProject(CODE, `${TESTS}; test('more', require('./more.js'))`, {
    'more.js': 'module.exports = () => {}',
  })
  const git = (...args) =>
    execaSync('git', ['-c', 'user.name=t', '-c', 'user.email=t@example.invalid', ...args], { cwd: folder })
  const since = (commit) => reportOf(folder, ['test', '--since', commit])
  expect((await since('HEAD')).scenarios[0].reason).toContain('needs a git repository')
  for (const args of [['init'], ['add', '.'], ['commit', '-m', 'first']]) git(...args)
  expect(await since('HEAD')).toMatchObject({
    exitCode: 0,
    scenarios: [{ status: 'skipped' }],
  })
  fs.writeFileSync(`${folder}/more.js`, "module.exports = () => require('fs').statSync('.')")
  expect(sitesOf((await since('HEAD')).scenarios[0])).toEqual(['more.js:1 handled'])
})

test('--all tries a helper once for each of its callers', async () => {
  const folder = smallProject(
    `const make = (name) => fs.mkdirSync(name)
    exports.careful = () => make('a')
    exports.careless = () => { try { make('b') } catch {} }`,
    "test('careful', () => { code.careful(); fs.statSync('a') }); test('careless', () => { code.careless(); fs.statSync('b') })",
  )
  const sitesWith = async (...flags) => sitesOf((await reportOf(folder, ['test', ...flags])).scenarios[0])
  expect(await sitesWith()).toEqual(['code.js:1 handled'])
  expect(await sitesWith('--all')).toEqual(['code.js:1 mishandled data-loss'])
})
