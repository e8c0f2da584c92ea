// Installs the tarball into one workspace with pnpm, and into another with Yarn's Plug'n'Play.
import fs from 'node:fs'
import os from 'node:os'
import path from 'node:path'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { parse } from 'yaml'
import { ROOT } from '../support/folder.ts'
import { packInto, shellIn } from '../support/user-project.ts'

// Yarn's own search for a project would show as calls of `access`.
const FEW_FAULTS = ['--ops', 'close,access', '--errors', 'EIO', '--timeout', '1m']
const BUGS = ['../store/index.js:7', '../store/index.js:8', 'node_modules/write-file-atomic/lib/index.js:231']

let top: string
let env: Record<string, string>
beforeAll(async () => {
  top = fs.mkdtempSync(path.join(fs.realpathSync(os.tmpdir()), 'iofault-test-'))
  fs.renameSync(await packInto(top), `${top}/iofault.tgz`)
  const $ = shellIn(top)
  await $`npm install --prefix tools --no-audit --prefer-offline @yarnpkg/cli-dist@4 pnpm@12`
  env = {
    PATH: `${top}/tools/node_modules/.bin:${path.dirname(process.execPath)}:/usr/bin:/bin`,
    NO_COLOR: '1',
    YARN_NPM_REGISTRY_SERVER: (await $`npm config get registry`).stdout,
    YARN_GLOBAL_FOLDER: `${top}/yarn-home`,
    YARN_ENABLE_IMMUTABLE_INSTALLS: 'false',
    YARN_ENABLE_TELEMETRY: 'false',
  }
})
afterAll(() => fs.rmSync(top, { recursive: true, force: true }))

describe.each([
  ['pnpm', ['install', '--no-frozen-lockfile', '--store-dir', '../pnpm-store']],
  ['yarn', ['install']],
])('under %s', (manager, install) => {
  let app: string
  const run = (...args) => shellIn(app, env)({ reject: false, all: true })`${manager} ${args}`
  beforeAll(async () => {
    fs.cpSync(`${ROOT}/fixtures/workspace`, `${top}/${manager}`, { recursive: true })
    fs.writeFileSync(`${top}/${manager}/yarn.lock`, '')
    await shellIn(`${top}/${manager}`, env)`${manager} ${install}`
    app = `${top}/${manager}/packages/app`
    expect(fs.existsSync(`${app}/../../.pnp.cjs`)).toBe(manager === 'yarn')
  })

  test.concurrent('every backend works', async () => {
    expect((await run('iofault', 'doctor')).all.match(/^\w+ +works/gm)).toHaveLength(4)
  })

  test.concurrent.for([
    ['a TypeScript module', ['save.ts']],
    ['a module on ptrace', ['save.ts', '--backend', 'ptrace']],
    ['a script on the disk', ['cli.cjs', '--backend', 'real', '--']],
    ['a command', ['--', 'node', 'APP/cli.cjs']],
  ])('%s has each bug at its own line', async ([, args]) => {
    const typed = args.map((arg) => arg.replace('APP', app))
    const { stdout } = await run('iofault', 'sweep', '--reporter', 'json', ...FEW_FAULTS, ...typed)
    const [{ findings, sweep, reason }] = JSON.parse(stdout).scenarios
    expect(reason).toBeUndefined()
    expect(findings.map(({ location }) => location.replace(/.*(?=node_modules)|:\d+$/g, '')).sort()).toEqual(BUGS)
    expect(new Set(findings.map(({ cause }) => cause)).size).toBe(BUGS.length)
    expect(sweep.calls).toBe(3)
  })

  test.concurrent('the baseline is the same as under the other, and saved findings replay', async () => {
    const flags = ['--save', 'findings', '--baseline', 'known.yml', '--update-baseline']
    const { all } = await run('iofault', 'sweep', 'save.ts', ...FEW_FAULTS, ...flags)
    expect(all).toContain('3 entries added')
    const [written, expected] = ['known.yml', 'expected.yml'].map((name) =>
      parse(fs.readFileSync(`${app}/${name}`, 'utf8')).accepted.map((entry) => [entry.id, entry.in, entry.code]),
    )
    expect(written).toEqual(expected)
    expect(fs.readFileSync(`${app}/findings/double-close-close.yml`, 'utf8')).toContain(
      'at node_modules/write-file-atomic/',
    )
    const replayed = await run('iofault', 'run', 'findings')
    expect(replayed.all).toContain('3 failed')
    expect(replayed.all).toContain(`replay: ${manager === 'yarn' ? 'yarn' : 'npx'} iofault`)
  })

  test.concurrent.for([
    ['Jest', ['jest', 'jest.test.cjs', '--testRegex', 'test.cjs$'], /Tests: +3 passed, 3 total/],
    ['Vitest', ['vitest', 'run', 'vitest.test.js'], /Tests +3 passed \(3\)/],
  ])('the library works in %s', async ([runner, args, passed], { skip }) => {
    skip(`${runner} ${manager} ${process.version}`.startsWith('Jest yarn v22.'), 'Jest itself does not start there')
    expect((await run(...args)).all).toMatch(passed)
  })
})
