// Runs `iofault test` on fixtures/suite with each real test runner.
import fs from 'node:fs'
import os from 'node:os'
import path from 'node:path'
import { transformSync } from 'esbuild'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { reportOf } from '../support/cli.ts'
import { contentOf } from '../support/folder.ts'
import { expectVerdicts, sitesOf, writeSuite } from '../support/suite-project.ts'
import { shellIn } from '../support/user-project.ts'

let top: string
beforeAll(() => {
  top = fs.mkdtempSync(path.join(fs.realpathSync(os.tmpdir()), 'iofault-test-'))
})
afterAll(() => fs.rmSync(top, { recursive: true, force: true }))

const installations = new Map<string, string>()

/** Makes an empty folder whose parent has these packages installed, as in a workspace. */
async function folderBelow(packages) {
  if (!installations.has(packages)) {
    const folder = fs.mkdtempSync(`${top}/installed-`)
    await shellIn(folder)`npm install --prefix . --no-audit --prefer-offline ${packages.split(' ')}`
    installations.set(packages, folder)
  }
  return fs.mkdtempSync(`${installations.get(packages)}/project-`)
}

const JEST = 'jest@30 ts-jest@29 typescript@5'
const TS_JEST = {
  jest: {
    transform: {
      '\\.ts$': [
        'ts-jest',
        { diagnostics: false, tsconfig: { esModuleInterop: true, target: 'es2022', module: 'commonjs' } },
      ],
    },
  },
}
const VM_MODULES = 'NODE_OPTIONS=--experimental-vm-modules'
const MOCHA = 'mocha@11 tsx@4'

// Each runner runs the whole suite once. Its other versions and module formats run only a part.
test.each([
  [JEST, 'jest --coverage', 'commonjs'],
  [JEST, 'jest -w 2', 'typescript', ['doubts'], TS_JEST],
  [JEST, `${VM_MODULES} jest`, 'module', ['doubts'], { jest: { transform: {} } }],
  ['jest@27', 'jest', 'commonjs', ['doubts']],
  [MOCHA, "mocha 'test/*.test.js'", 'module'],
  [MOCHA, 'mocha --node-option import=tsx --parallel test/*.test.ts', 'typescript', ['doubts']],
  ['mocha@12', 'mocha', 'commonjs', ['doubts']],
  ['mocha@5', 'mocha', 'commonjs', ['doubts']],
  ['vitest@4', 'vitest --pool threads', 'typescript'],
  ['vitest@2', 'vitest run', 'module', ['doubts']],
  ['vitest@3', 'vitest run', 'module', ['doubts']],
  [MOCHA, 'tsx --test test/*.test.ts', 'typescript', ['doubts']],
])('with %s, `%s` on %s', async (packages, script, form, parts = undefined, manifest = undefined) => {
  const runner = /vitest|jest|mocha/.exec(script)?.[0] ?? 'node'
  const folder = writeSuite(await folderBelow(packages), { runner, form, script, manifest })
  const before = contentOf(folder)
  await expectVerdicts(folder, parts)
  expect(contentOf(folder)).toEqual(before)
})

const STORE = `const fs = require('fs')
exports.make = async (folder) => {
  try {
    await fs.promises.mkdir(folder)
  } catch {
    await new Promise((resolve) => setTimeout(resolve, 50))
    await exports.make(folder)
  }
}
exports.size = (file) => fs.statSync(file).size
`

function write(folder, files) {
  for (const [name, text] of Object.entries(files)) fs.writeFileSync(`${folder}/${name}`, text)
  return folder
}

test("Jest's set-up files run and meet no fault, fake timers excuse a retry, and a mocked fs is named", async () => {
  const folder = write(await folderBelow(JEST), {
    'package.json': JSON.stringify({
      scripts: { test: 'jest' },
      jest: { setupFilesAfterEnv: ['./prepare.js'], fakeTimers: { enableGlobally: true } },
    }),
    'prepare.js': "require('fs').writeFileSync('prepared', '123')",
    'store.js': STORE,
    'store.test.js': `const store = require('./store')
      test('makes', () => store.make('new'))
      test('measures', () => expect(store.size('prepared')).toBe(3))`,
    'mocked.test.js': `jest.mock('fs')
      test('measures', () => {
        require('fs').statSync.mockReturnValue({ size: 1 })
        expect(require('./store').size('any')).toBe(1)
      })`,
  })
  const [scenario] = (await reportOf(folder, ['test'])).scenarios
  expect(sitesOf(scenario)).toEqual(['store.js:4 doubtful hang', 'store.js:10 handled'])
  expect(scenario.findings[0].message).toContain('uses fake timers')
  expect(scenario.notes).toEqual([expect.stringContaining('fs is mocked in mocked.test.js')])
})

test.each([JEST, 'jest@27'])('concurrent tests of %s get their faults one at a time', async (packages) => {
  const folder = write(await folderBelow(packages), {
    'package.json': JSON.stringify({ scripts: { test: 'jest' } }),
    'store.js': STORE,
    'store.test.js': `const store = require('./store')
      test.concurrent('makes', async () => { await store.make('new') })
      test.concurrent('measures', async () => { await 0; expect(store.size('store.js')).toBeGreaterThan(0) })`,
  })
  const [scenario] = (await reportOf(folder, ['test', '--errors', 'EIO'])).scenarios
  expect(sitesOf(scenario)).toEqual(['store.js:4 handled', 'store.js:10 handled'])
})

test('under Jest, a handler sees the injected error as an Error, as it would in production', async () => {
  const folder = write(await folderBelow(JEST), {
    'package.json': JSON.stringify({ scripts: { test: 'jest' } }),
    'store.js': `const fs = require('fs')
      const sizeOr = (isFatal, size) => { try { return size() } catch (error) { if (isFatal(error)) throw error } }
      exports.right = () => sizeOr((error) => error instanceof Error, () => fs.statSync('store.js').size)
      exports.wrong = () => sizeOr((error) => error instanceof TypeError, () => fs.statSync('store.js').size)`,
    'store.test.js': "test.each(['right', 'wrong'])('%s', (name) => expect(require('./store')[name]()).toBeDefined())",
  })
  const [scenario] = (await reportOf(folder, ['test'])).scenarios
  expect(sitesOf(scenario)).toEqual(['store.js:3 handled', 'store.js:4 mishandled wrong-result'])
})

test("Vitest's set-up files and global set-up run for each fault, with the settings of each of its projects", async () => {
  const config = { globalSetup: './global.mjs', projects: [{ test: { globals: true, setupFiles: './prepare.mjs' } }] }
  const folder = write(await folderBelow('vitest@4'), {
    'package.json': JSON.stringify({ devDependencies: { vitest: '*' } }),
    'vitest.config.mjs': `export default { test: ${JSON.stringify(config)} }`,
    'global.mjs': "import fs from 'node:fs'; export default () => fs.writeFileSync('prepared', '12')",
    'prepare.mjs': "import fs from 'node:fs'; fs.appendFileSync('prepared', '3')",
    'store.js': STORE,
    'store.test.mjs': "import store from './store.js'; test('measures', () => expect(store.size('prepared')).toBe(3))",
  })
  const [scenario] = (await reportOf(folder, ['test'])).scenarios
  expect(sitesOf(scenario)).toEqual(['store.js:4 not-reached', 'store.js:10 handled'])
})

test('a Vitest test that skips itself is not taken for one that never ended', async () => {
  const folder = write(await folderBelow('vitest@3'), {
    'package.json': JSON.stringify({ scripts: { test: 'vitest run --globals' } }),
    'store.js': STORE,
    'store.test.mjs': `import store from './store.js'
      test('first', (context) => context.skip())
      test('measures', (context) => { try { store.size('store.js') } catch { context.skip() } })
      test('last', (context) => context.skip())`,
  })
  const [scenario] = (await reportOf(folder, ['test'])).scenarios
  expect([scenario.notes, ...sitesOf(scenario)]).toEqual([undefined, 'store.js:4 not-reached', 'store.js:10 handled'])
})

test.each([
  ['vitest@4', 'vitest run --globals', 'esm'],
  [JEST, 'jest', 'cjs'],
])('with %s, a built file whose source is missing has its own lines', async (packages, script, format) => {
  const source = "type A = 1\n\n\nimport { statSync } from 'fs'\n\nexport const size = (file) => statSync(file).size"
  const { code, map } = transformSync(source, { loader: 'ts', format, sourcemap: true, sourcefile: 'gone/store.ts' })
  const folder = write(await folderBelow(packages), {
    'package.json': JSON.stringify({ scripts: { test: script } }),
    'store.js': `${code}//# sourceMappingURL=store.js.map`,
    'store.js.map': map,
    'store.test.js': `${format === 'esm' ? "import { size } from './store.js'" : "const { size } = require('./store')"}
      test('measures', () => expect(size('store.js')).toBeGreaterThan(0))`,
  })
  const [scenario] = (await reportOf(folder, ['test'])).scenarios
  expect(sitesOf(scenario)).toEqual([
    `store.js:${code.split('\n').findIndex((line) => line.includes('.size')) + 1} handled`,
  ])
})

test("a Mocha test gets the root hooks of another file, and the project's .mocharc", async () => {
  const folder = write(await folderBelow(MOCHA), {
    'package.json': JSON.stringify({ scripts: { test: 'mocha' } }),
    '.mocharc.json': JSON.stringify({ spec: 'check-*.js', ui: 'tdd', require: './prepare.js' }),
    'prepare.js': "require('fs').writeFileSync('prepared', '12')",
    'check-hooks.js': "suiteSetup(() => require('fs').appendFileSync('prepared', '3'))",
    'store.js': STORE,
    'check-store.js': "test('measures', () => require('assert').equal(require('./store').size('prepared'), 3))",
  })
  const [scenario] = (await reportOf(folder, ['test'])).scenarios
  expect(sitesOf(scenario)).toEqual(['store.js:4 not-reached', 'store.js:10 handled'])
})

test.each([
  [MOCHA, 'mocha --bail store.test.js'],
  [JEST, 'jest --bail'],
  ['vitest@4', 'vitest --globals --bail 1'],
])('with %s, `%s` goes on to the tests after one that fails', async (packages, script) => {
  const folder = write(await folderBelow(packages), {
    'package.json': JSON.stringify({ scripts: { test: script } }),
    'store.js': STORE,
    'store.test.js': `describe('store', () => {
      it('fails', () => require('assert').fail())
      it('measures', () => { require('./store').size('store.js') })
    })`,
  })
  const [scenario] = (await reportOf(folder, ['test'])).scenarios
  expect(sitesOf(scenario)).toEqual(['store.js:4 not-reached', 'store.js:10 handled'])
})
