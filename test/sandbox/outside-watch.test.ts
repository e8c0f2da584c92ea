import fs from 'node:fs'
import { describe, expect, test } from 'vitest'
import { withFaults } from '../../src/index.ts'
import { reportOf } from '../support/cli.ts'
import { contentOf, folderWith, kindsOf } from '../support/folder.ts'
import { lacksBackend } from '../support/needs.ts'

const LACKS = { ptrace: await lacksBackend('ptrace'), strace: await lacksBackend('strace') }

/** Sweeps a module that runs `body` and then writes `out`. `body` can reach a home and a fixture by absolute paths. */
async function sweepWith(body, backend, keys = '') {
  const cwd = folderWith({
    'home/.rc': 'mine',
    'data/a': 'mine',
    's.yml': `{ fixture: data, run: { module: w.mjs }, ${keys} }`,
    'w.mjs': `import fs from 'node:fs'; import os from 'node:os'; const here = new URL('.', import.meta.url).pathname
    export default async () => { ${body}; fs.writeFileSync('out', 'text') }`,
  })
  const state = () => ['home', 'data'].map((folder) => contentOf(`${cwd}/${folder}`))
  const before = state()
  const args = ['sweep', 's.yml', '--backend', backend, '--ops', 'write', '--errors', 'EIO']
  const { scenarios, exitCode } = await reportOf(cwd, args, { env: { HOME: `${cwd}/home` } })
  return { ...scenarios[0], exitCode, cwd, isUntouched: JSON.stringify(state()) === JSON.stringify(before) }
}

describe.each(['memfs', 'real', 'ptrace', 'strace'])('on %s', (backend) => {
  const testHere = test.skipIf(LACKS[backend])

  testHere('a sweep tests what is written under home, and leaves the real one alone', async () => {
    const report = await sweepWith("try { fs.writeFileSync(os.homedir() + '/.rc', 'new') } catch {}", backend)
    expect(report).toMatchObject({ isUntouched: true, findings: [{ kind: 'data-loss', path: '~/.rc' }] })
  })

  testHere.each([
    "fs.writeFileSync(here + 'data/a', 'changed')",
    "fs.symlinkSync(here + 'data', 'link'); await fs.promises.rename('link/a', 'link/b').catch(() => {})",
  ])('a fixture is left as it was by %s', async (body) => {
    const report = await sweepWith(body, backend)
    expect(report).toMatchObject({ isUntouched: true, exitCode: 2, reason: expect.stringContaining('in a fixture') })
  })

  testHere('any other change outside is named, with its line', async () => {
    const body =
      "fs.mkdirSync(here, { recursive: true }); fs.writeFileSync('/dev/null', ''); fs.appendFileSync(here + 'log', 'x')"
    const report = await sweepWith(body, backend)
    expect([report.status, ...kindsOf(report)]).toEqual(['passed', 'outside-write (warning)'])
    expect(report.findings[0]).toMatchObject({
      path: `${report.cwd}/log`,
      location: expect.stringContaining('w.mjs:2'),
    })
  })
})

test.each(['real', 'ptrace'].filter((backend) => !LACKS[backend]))(
  'on %s a hard link does not expose a fixture',
  async (backend) => {
    const body =
      "try { fs.linkSync(here + 'data/a', 'b') } catch { fs.copyFileSync(here + 'data/a', 'b') } fs.appendFileSync('b', '!')"
    expect(await sweepWith(body, backend)).toMatchObject({ status: 'passed', isUntouched: true })
  },
)

test.each([
  [
    'that only an error path makes',
    "try { fs.writeFileSync('a', 'x') } catch (e) { fs.writeFileSync(os.homedir() + '/crash.log', ''); throw e }",
    'about to change',
  ],
  ['by a hard link', "fs.linkSync(here + 'home/.rc', here + 'rc'); fs.writeFileSync(here + 'rc', '')", '/rc'],
  ['by a fixed path', "fs.writeFileSync(here + 'home/.rc', '')", 'tried to change'],
  [
    'that needs what is there',
    "fs.readFileSync(os.homedir() + '/.rc'); fs.writeFileSync(os.homedir() + '/.rc', '')",
    'fails in an empty one',
  ],
])('a change under home %s', async (_, body, says) => {
  const report = await sweepWith(body, 'memfs')
  expect(report).toMatchObject({ status: 'passed', isUntouched: true })
  expect(JSON.stringify([report.notes, report.findings])).toContain(says)
})

test('with sandbox.home false, the real home is used and each path is named', async () => {
  const report = await sweepWith("fs.writeFileSync(os.homedir() + '/.rc', 'new')", 'memfs', 'sandbox: { home: false }')
  expect(report).toMatchObject({
    isUntouched: false,
    findings: [{ kind: 'outside-write', path: `${report.cwd}/home/.rc` }],
  })
})

test('a toolchain under the real home is still found', async () => {
  const cwd = folderWith({ 'home/.cargo/bin/tool': '', 's.yml': '{ sandbox: { home: true }, run: { module: w.mjs } }' })
  fs.writeFileSync(
    `${cwd}/w.mjs`,
    "import fs from 'node:fs'; export default () => fs.statSync(process.env.CARGO_HOME + '/bin/tool').size",
  )
  const { ok } = await reportOf(cwd, ['run', 's.yml'], { env: { HOME: `${cwd}/home`, CARGO_HOME: undefined } })
  expect(ok).toBe(true)
})

test("withFaults refuses a function's write into a fixture, and not the test's own meanwhile", async () => {
  const fixture = folderWith({ a: 'mine' })
  await expect(withFaults({ fixture }, () => fs.promises.rm(`${fixture}/a`))).rejects.toThrow('in a fixture')
  const resumers = []
  const run = withFaults(
    { fixture },
    () =>
      new Promise((resolve) => {
        resumers.push(resolve)
      }),
  )
  await expect.poll(() => resumers.length).toBe(1)
  fs.writeFileSync(`${fixture}/b`, '')
  resumers[0]()
  expect([(await run).findings, fs.readdirSync(fixture)]).toEqual([[], ['a', 'b']])
})
