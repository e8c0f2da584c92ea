// Runs fixtures/runners with each real test runner, in projects that have installed the tarball.
import fs from 'node:fs'
import os from 'node:os'
import path from 'node:path'
import { transformSync } from 'esbuild'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { ROOT } from '../support/folder.ts'
import { asOurs, packInto, shellIn } from '../support/user-project.ts'

const FIXTURES = `${ROOT}/fixtures/runners`
const CASE_COUNT = fs.readFileSync(`${FIXTURES}/cases.ts`, 'utf8').match(/^ {2}async ['"]/gm).length
const INSTALL_MS = 300_000
// A runner that does not exit by itself is killed, and the test fails.
const RUN = { reject: false, timeout: 200_000 }

let top: string
let tarball: string
beforeAll(async () => {
  top = fs.mkdtempSync(path.join(fs.realpathSync(os.tmpdir()), 'iofault-test-'))
  tarball = await packInto(top)
}, INSTALL_MS)
afterAll(() => fs.rmSync(top, { recursive: true, force: true }), INSTALL_MS)

async function install(name, packages) {
  const folder = path.join(top, name)
  fs.mkdirSync(folder)
  await shellIn(folder)`npm install --prefix . --no-audit --prefer-offline ${tarball} ${packages}`
  return folder
}

/** Makes a project with one test file below the installation. It is TypeScript, or is compiled to match `type`. */
function projectIn(installation, testFile, { type, typescript, files = {} }) {
  const folder = fs.mkdtempSync(`${installation}/project-`)
  fs.cpSync(FIXTURES, folder, { recursive: true, filter: (file) => !file.endsWith('.ts') })
  for (const name of ['save.ts', 'cases.ts', testFile]) {
    const source = fs.readFileSync(`${FIXTURES}/${name}`, 'utf8')
    const format = type === 'module' ? 'esm' : 'cjs'
    // Jest's resolver does not know that .js may stand for .ts.
    if (typescript) fs.writeFileSync(`${folder}/${name}`, format === 'cjs' ? source.replaceAll(".js'", "'") : source)
    else
      fs.writeFileSync(`${folder}/${name.replace(/ts$/, 'js')}`, transformSync(source, { loader: 'ts', format }).code)
  }
  for (const [name, data] of Object.entries({ 'package.json': { type }, ...files })) {
    fs.writeFileSync(`${folder}/${name}`, JSON.stringify(data))
  }
  return folder
}

/** Each test must end as its name says. `results` are `{ name, status, message }`. */
function expectNamedEndings(results) {
  const endingOf = (name) => (/^must fail/.test(name) ? 'failed' : /^must be skipped/.test(name) ? 'skipped' : 'passed')
  expect(results.filter(({ name, status }) => status !== endingOf(name))).toEqual([])
  expect(results.length).toBeGreaterThan(CASE_COUNT + 3)
  const [story, assertion] = results.filter(({ status }) => status === 'failed')
  expect(story.message).toMatch(/fd-leak.*workload.cjs:6.*◀ injected.*replay: npx iofault run/s)
  expect(assertion.message).toContain('EIO')
}

/** Makes a project that has the manual's example with this file name, and the files that the example needs. */
function exampleIn(installation, name) {
  const folder = fs.mkdtempSync(`${installation}/example-`)
  const blocks = fs.readFileSync(`${ROOT}/docs/library.md`, 'utf8').matchAll(/^```\w+ file=(\S+)\n(.*?)^```$/gms)
  fs.mkdirSync(`${folder}/qa`)
  fs.writeFileSync(`${folder}/package.json`, '{}')
  for (const [, file, text] of blocks) {
    if (file === name || !file.includes('.test.')) fs.writeFileSync(`${folder}/${file}`, text)
  }
  return folder
}

const VM_MODULES = { NODE_OPTIONS: '--experimental-vm-modules' }
const IN_A_THREAD = "test('a thread', () => expect(require('worker_threads').isMainThread).toBe(false))"
const TS_JEST = {
  'jest.config.json': { preset: 'ts-jest' },
  'tsconfig.json': { compilerOptions: { strict: true, module: 'commonjs', target: 'es2022', esModuleInterop: true } },
}
const BABEL = { '.babelrc': { presets: ['@babel/preset-typescript'], plugins: ['@babel/transform-modules-commonjs'] } }

describe.each([29, 30])('Jest %i', (major) => {
  let installation: string
  beforeAll(async () => {
    const own = ['jest', 'jest-environment-jsdom', '@types/jest'].map((name) => `${name}@${major}`)
    const compilers = ['ts-jest@29', 'typescript@5', '@babel/preset-typescript@7', asOurs('@types/node')]
    installation = await install(`jest-${major}`, [...own, ...compilers])
  }, INSTALL_MS)

  async function jest(folder, flags = [], env = {}) {
    const program = `${installation}/node_modules/.bin/jest`
    const cache = `${installation}/cache`
    const { stdout, stderr, timedOut } = await shellIn(
      folder,
      env,
    )(RUN)`${program} --json --cacheDirectory ${cache} ${flags}`
    expect(timedOut).toBe(false)
    expect(stderr).not.toMatch(/did not exit|failed to exit|Test suite failed to run/)
    return JSON.parse(stdout)
      .testResults.flatMap(({ assertionResults }) => assertionResults)
      .map(({ title, status, failureMessages }) => ({
        name: title,
        status: status.replace('pending', 'skipped'),
        message: failureMessages.join('\n'),
      }))
  }

  test.concurrent.for([
    ['ES modules', { type: 'module', env: VM_MODULES }],
    ['ES modules and jsdom', { type: 'module', env: VM_MODULES, flags: ['--env', 'jsdom'] }],
    ['ts-jest', { type: 'commonjs', typescript: true, files: TS_JEST }],
    ['babel-jest and jsdom', { type: 'commonjs', typescript: true, files: BABEL, flags: ['--env', 'jsdom'] }],
  ])('with %s', async ([, { flags, env, ...project }]) => {
    const results = await jest(projectIn(installation, 'jest.test.ts', project), flags, env)
    expectNamedEndings(results)
    // Jest ends a message at the first line that looks like a frame.
    expect(results.find(({ status }) => status === 'failed').message.split(/^ *at /m)[0]).toContain('replay:')
  })

  test.concurrent('with worker threads', async () => {
    const folder = projectIn(installation, 'jest.test.ts', { type: 'commonjs' })
    // Jest starts no worker for a single file.
    fs.writeFileSync(`${folder}/other.test.js`, "test('another file', () => {})")
    fs.appendFileSync(`${folder}/jest.test.js`, IN_A_THREAD)
    expectNamedEndings(await jest(folder, ['--workerThreads', '--maxWorkers=2', '--no-cache']))
  })

  // These tests run one at a time, because Jest gives a worker only half a second to exit.
  test.for([['--runInBand'], ['--maxWorkers=2']])(
    "runs the manual's example in several files, with %s",
    async (flags) => {
      const folder = exampleIn(installation, 'save.test.cjs')
      for (const name of ['b', 'c']) fs.copyFileSync(`${folder}/save.test.cjs`, `${folder}/${name}.test.cjs`)
      const results = await jest(folder, [...flags, '--testRegex', 'test.cjs$'])
      expect(results.map(({ status }) => status)).toEqual(Array(6).fill('passed'))
    },
  )

  test.concurrent('the global expect has the types of the matchers', async () => {
    const folder = fs.mkdtempSync(`${installation}/types-`)
    const lines = ["import 'iofault/jest'", "expect(0).not.toHaveFinding('hang')", "expect(0).toHaveFinding('hung')"]
    fs.writeFileSync(`${folder}/a.ts`, lines.join('\n'))
    const tsc = `${installation}/node_modules/.bin/tsc`
    const { stdout } = await shellIn(folder)(RUN)`${tsc} --noEmit --skipLibCheck --module node16 --types jest,node a.ts`
    expect(stdout).toMatch(/^a.ts\(3,.*"hung"[^\n]*$/)
  })
})

describe('node:test', () => {
  let installation: string
  beforeAll(async () => {
    installation = await install('node-test', [])
    const reporter = `export default async function* (events) {
      for await (const { type, data } of events) {
        if (!/^test:(pass|fail)$/.test(type) || data.details.type === 'suite') continue
        const status = data.skip ? 'skipped' : type === 'test:pass' ? 'passed' : 'failed'
        yield JSON.stringify({ name: data.name, status, message: data.details.error?.message }) + '\\n'
      }
    }`
    fs.writeFileSync(`${installation}/reporter.mjs`, reporter)
  }, INSTALL_MS)

  async function nodeTest(folder, ...args) {
    const reporter = `--test-reporter=${installation}/reporter.mjs`
    const { stdout, timedOut } = await shellIn(folder)(RUN)`${process.execPath} --test ${reporter} ${args}`
    expect(timedOut).toBe(false)
    return stdout.split('\n').map((line) => JSON.parse(line))
  }

  test.concurrent.for([
    ['CommonJS', { type: 'commonjs' }],
    ['ES modules', { type: 'module' }],
    ['tsx and CommonJS', { type: 'commonjs', typescript: true }],
    ['tsx and ES modules', { type: 'module', typescript: true }],
  ])('with %s', async ([, project]) => {
    const args = project.typescript ? ['--import', 'tsx', 'node.test.ts'] : ['node.test.js']
    expectNamedEndings(await nodeTest(projectIn(installation, 'node.test.ts', project), ...args))
  })

  test.concurrent("runs the manual's example", async () => {
    const results = await nodeTest(exampleIn(installation, 'save.test.mjs'), 'save.test.mjs')
    expect(results.map(({ status }) => status)).toEqual(['passed', 'passed'])
  })
})

describe('Vitest', () => {
  let installation: string
  beforeAll(async () => {
    installation = await install('vitest', [asOurs('vitest')])
  }, INSTALL_MS)

  async function vitest(...flags) {
    const folder = projectIn(installation, 'vitest.test.ts', { type: 'module', typescript: true })
    const program = `${installation}/node_modules/.bin/vitest`
    return JSON.parse((await shellIn(folder)(RUN)`${program} run ${flags} --reporter json`).stdout)
  }

  test.for(['forks', 'threads'])('passes the same cases in the pool %s', async (pool) => {
    expect(await vitest('--pool', pool)).toMatchObject({ success: true, numPassedTests: CASE_COUNT })
  })

  // The other cases are skipped. They need Node's errors to be instances of `Error`, and in this pool they are not.
  test("keeps to the sandbox's home in the pool vmThreads", async () => {
    expect(await vitest('--pool', 'vmThreads', '-t', 'home')).toMatchObject({ success: true, numPassedTests: 1 })
  })
})
