import fs from 'node:fs'
import fc from 'fast-check'
import { expect, test } from 'vitest'
import takeSteps, { NAMES } from '../../fixtures/workloads/path-calls.mjs'
import { createEngine } from '../../src/backends/backends.ts'
import { fromInput } from '../../src/library/input.ts'
import { reportOf } from '../support/cli.ts'
import { contentOf, folderWith, workload } from '../support/folder.ts'
import { lacksBackend } from '../support/needs.ts'

const PATHS = [
  'a',
  'b',
  'new',
  'd',
  'd/',
  'd/a',
  'd/new',
  'd/e',
  'd/e/a',
  'd/..',
  'new/a',
  'a/',
  'to-a',
  'to-e',
  'to-e/a',
]
const path = fc.constantFrom(...PATHS.filter((each) => each !== 'd/..'), 'to-e/../a', 'dangling')
const step = fc.tuple(fc.constantFrom(...NAMES), path, path)
const LOOKS = ['.', ...PATHS].flatMap((each) => ['lstat', 'read', 'list'].map((name) => [name, each]))
const CASES = fc.sample(fc.array(step, { minLength: 3, maxLength: 12 }), {
  seed: 1,
  numRuns: Number(process.env.IOFAULT_TEST_RUNS ?? 60),
})

/** Creates one tree for each case, and returns the steps to run in each tree. */
function prepare() {
  const files = CASES.flatMap((_, at) => ['a', 'b', 'd/a', 'd/e/a'].map((name) => [`${at}/${name}`, `old ${name}`]))
  const folder = folderWith(Object.fromEntries(files))
  for (const at of CASES.keys()) {
    for (const [name, target] of Object.entries({ 'to-a': 'a', 'to-e': 'd/e', dangling: 'd/new' }))
      fs.symlinkSync(target, `${folder}/${at}/${name}`)
  }
  return { folder, args: CASES.map((steps, at) => [`${folder}/${at}`, [...steps, ...LOOKS]]) }
}

for (const backend of ['memfs', 'real', 'ptrace']) {
  test.skipIf(await lacksBackend(backend))(
    `on ${backend} a guarded run sees what it would see on the real disk, and destroys nothing there`,
    async () => {
      const expected = await takeSteps(prepare())
      const { folder, args } = prepare()
      const before = contentOf(folder)
      const { config } = fromInput({ run: { module: workload('path-calls.mjs'), args }, timeout: '50s' })
      const engine = await createEngine(backend, config)
      const run = await engine.run({ faults: [], limits: {}, seed: 1, guard: { usual: [] } }).finally(engine.close)
      expect(run.result.split('\n')).toEqual(expected.split('\n'))
      const old = new Set(before.map(([name]) => name))
      expect(contentOf(folder).filter(([name]) => old.has(name))).toEqual(before)
    },
  )
}

test.each(['mkdtempSync', 'mkstempSync'].filter((name) => name in fs))('%s creates only in the copy', async (name) => {
  const cwd = folderWith({
    'mine/a': 'old',
    's.yml': JSON.stringify({ run: { module: 'w.mjs' }, expect: { result: 2 } }),
    'w.mjs': `import fs from 'node:fs'
      const mine = new URL('mine', import.meta.url).pathname
      export default () => fs.${name}(mine + '/t-') && fs.readdirSync(mine).length`,
  })
  const [report] = (await reportOf(cwd, ['run', 's.yml', '--outside', 'copy'])).scenarios
  expect([report.status, fs.readdirSync(`${cwd}/mine`)]).toEqual(['passed', ['a']])
})
