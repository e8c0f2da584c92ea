import fs from 'node:fs'
import { expect, test } from 'vitest'
import { runScenario, sweep } from '../../src/index.ts'
import { reportOf } from '../support/cli.ts'
import { folderWith, kindsOf, moduleWith } from '../support/folder.ts'
import { lacksBackend } from '../support/needs.ts'

const lacksPtrace = await lacksBackend('ptrace')
const setup = ({ dir }) => fs.writeFileSync(`${dir}/db`, 'a\n')
/** Returns the complete lines, and ignores a torn last one. */
const inspect = ({ dir }) => fs.readFileSync(`${dir}/db`, 'utf8').split('\n').slice(0, -1)
const ONLY_WRITES = { ops: 'write' }

const appending = (between) =>
  moduleWith(`export default ({ checkpoint }) => {
    fs.appendFileSync('db', 'one\\n'); ${between}; fs.appendFileSync('db', 'two\\n')
  }`)

test.each(['memfs', 'real', ...(lacksPtrace ? [] : ['ptrace'])])(
  'on %s a checkpoint allows the state between two operations',
  async (backend) => {
    const kindsWith = async (between) =>
      kindsOf(
        await sweep({ backend, setup, inspect, run: appending(between), sweep: { ...ONLY_WRITES, errors: 'EIO' } }),
      )
    expect(await kindsWith('')).toEqual(['corrupt'])
    expect(await kindsWith('checkpoint()')).toEqual([])
  },
)

test('an answer that was left behind at a checkpoint is no longer allowed', async () => {
  const run = moduleWith(`export default () => {
    fs.appendFileSync('db', 'one\\n')
    fs.closeSync(fs.openSync(process.env.IOFAULT_CHECKPOINT, 'w'))
    try { fs.appendFileSync('db', 'two\\n') } catch (error) { fs.truncateSync('db', 2); throw error }
  }`)
  const { findings } = await runScenario({ setup, inspect, run, faults: { op: 'write', nth: 2, error: 'EIO' } })
  expect(findings).toMatchObject([
    { kind: 'corrupt', severity: 'error', message: expect.stringContaining('inspect gives "[\\"a\\"]"') },
  ])
})

test('the answer stands in for bytes and names, and after success only the last is allowed', async () => {
  const retrying = (then) =>
    moduleWith(`export default () => { try { fs.appendFileSync('db', 'one\\n') } catch { ${then} } }`)
  const kindsWith = async (then) =>
    kindsOf(await runScenario({ setup, inspect, run: retrying(then), faults: { op: 'write', nth: 1, error: 'EIO' } }))
  expect(await kindsWith("fs.writeFileSync('junk', ''); fs.appendFileSync('db', 'one\\ntorn')")).toEqual([])
  expect(await kindsWith('')).toEqual(['data-loss'])
})

test('setup runs once, and each distinct tree is inspected once', async () => {
  const seen = []
  const counting = (name, work) => (context) => {
    seen.push(`${name} ${fs.existsSync(`${context.dir}/db`) && fs.readFileSync(`${context.dir}/db`)}`)
    return work(context)
  }
  const scenario = {
    setup: counting('setup', setup),
    inspect: counting('inspect', inspect),
    run: appending('checkpoint()'),
  }
  expect((await sweep(scenario, { jobs: 2 })).sweep.runs).toBeGreaterThan(15)
  // The first and the last tree are inspected again, to see that the answer does not vary.
  expect(seen.length - new Set(seen).size).toBe(2)
  expect(seen.filter((each) => each.startsWith('setup'))).toEqual(['setup false'])
})

test.each([
  [{ setup: () => Promise.reject(new Error('no schema')) }, 'setup failed: no schema'],
  [{ setup, inspect: () => Math.random() }, 'inspect gives different answers for the same files'],
  [
    { setup, inspect: ({ dir }) => JSON.parse(fs.readFileSync(`${dir}/db`, 'utf8')) },
    'inspect fails on the files that the fault-free run leaves',
  ],
  [
    { setup, inspect, run: () => moduleWith("export default () => fs.appendFileSync('db', Math.random() + '\\n')") },
    'varies between fault-free runs',
  ],
])(
  'a scenario whose setup or inspect cannot serve is invalid',
  async ({ run = () => appending(''), ...keys }, says) => {
    expect(await sweep({ ...keys, run: run() })).toMatchObject({
      status: 'invalid',
      reason: expect.stringContaining(says),
    })
  },
)

test('inspect may fail on the starting tree, and then until the first checkpoint', async () => {
  const report = await runScenario({ inspect, run: appending(''), faults: { op: 'open', error: 'EMFILE' } })
  expect(report).toMatchObject({ status: 'passed', outcome: 'error' })
})

test.skipIf(lacksPtrace)('a saved finding carries setup and inspect, and replays from another folder', async () => {
  const cwd = folderWith({ 'seed.txt': 'a\n' })
  const flags = [
    '--setup',
    'cp "$IOFAULT_SCENARIO_DIR/seed.txt" db',
    '--inspect',
    'cat db',
    '--ops',
    'write',
    '--save',
    'found',
  ]
  const script = 'printf b >> db && touch "$IOFAULT_CHECKPOINT" && printf c >> db && printf d >> db'
  const { scenarios } = await reportOf(cwd, ['sweep', ...flags, '--', 'sh', '-c', script])
  expect(scenarios[0].findings).toMatchObject([{ kind: 'corrupt', faults: [{ nth: 3 }] }])
  expect(kindsOf((await reportOf(folderWith(), ['run', `${cwd}/found`])).scenarios[0])).toEqual(['corrupt'])
})

test.each(['memfs', ...(lacksPtrace ? [] : ['ptrace'])])(
  'on %s a batch may skip an item only if it passes a checkpoint after the fault',
  async (backend) => {
    const batch = (afterFault) =>
      moduleWith(`export default ({ checkpoint }) => {
        let failure
        for (const item of ['one', 'two', 'three']) {
          try { fs.appendFileSync('db', item + '\\n') } catch (error) { failure = error; continue }
          if (!failure || ${afterFault}) checkpoint()
        }
        if (failure) throw failure
      }`)
    const faults = { op: 'write', nth: 1, error: 'EIO' }
    const kindsWith = async (run) => kindsOf(await runScenario({ backend, setup, inspect, run, faults }))
    expect(await kindsWith(batch(true))).toEqual(['corrupt (warning)'])
    expect(await kindsWith(batch(false))).toEqual(['corrupt'])
  },
)
