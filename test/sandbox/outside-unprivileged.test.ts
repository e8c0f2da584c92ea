// Outside files must stay protected for a user who is not root and cannot create namespaces.
import { execFileSync } from 'node:child_process'
import fs from 'node:fs'
import os from 'node:os'
import { execa } from 'execa'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { contentOf, folderWith, ROOT } from '../support/folder.ts'
import { lacksBackend, lacksLandlock, lacksProgram } from '../support/needs.ts'

const LACKS = (await lacksBackend('ptrace')) || (await lacksBackend('strace')) || lacksProgram('cc') || lacksLandlock()
const IS_ROOT = process.getuid?.() === 0
const ONE_FAULT = ['--ops', 'write', '--errors', 'EIO']
const onError = (harm) => `import fs from 'node:fs'; import { execSync } from 'node:child_process'
const mine = new URL('mine', import.meta.url).pathname
export default () => { try { fs.writeFileSync('out', 'text') } catch (error) { ${harm}; throw error } }`

describe.skipIf(LACKS)('without root and namespaces', () => {
  // The unprivileged user may be unable to read the checkout and Node, so both are copied.
  const tools = `${fs.realpathSync(os.tmpdir())}/iofault-test-tools-${process.pid}`
  beforeAll(() => {
    const parts = ['dist/bundle', 'package.json', 'node_modules/koffi', 'node_modules/@koromix']
    for (const part of parts) fs.cpSync(`${ROOT}/${part}`, `${tools}/${part}`, { recursive: true })
    fs.copyFileSync(process.execPath, `${tools}/node`)
    for (const name of ['restricted', 'calls'])
      execFileSync('cc', ['-o', `${tools}/${name}`, `${ROOT}/fixtures/programs/${name}.c`])
  })
  afterAll(() => fs.rmSync(tools, { recursive: true, force: true }))

  /** `argsFor` receives the folder of the user's own files. The run must leave those files unchanged. */
  async function run(argsFor, { source = '', limits = [], prepare } = {}) {
    const cwd = folderWith({ 'mine/list': 'b\na\n', 'mine/photos/1': 'first', 'w.mjs': source, 'home/.rc': '' })
    prepare?.(`${cwd}/mine`)
    if (IS_ROOT) execFileSync('chown', ['-R', '65534:65534', cwd])
    const before = contentOf(`${cwd}/mine`)
    const command = [...limits, `${tools}/node`, `${tools}/dist/bundle/cli.js`, ...argsFor(`${cwd}/mine`)]
    const env = { HOME: `${cwd}/home`, NO_COLOR: '1', PATH: '/usr/bin:/bin' }
    const result = await execa(`${tools}/restricted`, command, { cwd, env, extendEnv: false, reject: false })
    expect(contentOf(`${cwd}/mine`)).toEqual(before)
    return result
  }

  test('the restrictions are in force', async () => {
    const { stdout, stderr } = await execa(`${tools}/restricted`, ['sh', '-c', 'id -u; unshare -r true; true'], {
      cwd: '/',
    })
    expect([Number(stdout) > 0, stderr]).toEqual([true, expect.stringContaining('not permitted')])
  })

  test.each([
    ['ptrace', 1, 'data-loss'],
    ['strace', 2, 'PR_SET_DUMPABLE'],
  ])('on %s a program that loses data does not pass by becoming undumpable', async (backend, status, says) => {
    const args = ['sweep', '--backend', backend, ...ONE_FAULT, '--', `${tools}/calls`, 'undumpable']
    const { stdout, exitCode } = await run(() => args)
    expect([exitCode, stdout]).toEqual([status, expect.stringContaining(says)])
  })

  test.each(['memfs', 'real', 'ptrace'])("on %s a module's error path removes nothing", async (backend) => {
    const source = onError('fs.rmSync(mine, { recursive: true })')
    const { stdout, exitCode } = await run(() => ['sweep', 'w.mjs', '--strict', '--backend', backend, ...ONE_FAULT], {
      source,
    })
    expect([exitCode, stdout]).toEqual([1, expect.stringContaining('tried to change')])
  })

  test.each([
    [[], 'tried to change'],
    [['--backend', 'real'], 'a child process'],
    [['--backend', 'strace'], 'PASS'],
  ])('with %j a child of an error path removes nothing', async (flags, says) => {
    const source = onError("execSync('echo > list; mv photos gone; rm -rf photos list; true', { cwd: mine })")
    const { stdout } = await run(() => ['sweep', 'w.mjs', ...flags, ...ONE_FAULT], { source })
    expect(stdout).toContain(says)
  })

  test('without Landlock, a child that cannot be guarded is not started', async () => {
    const options = { source: onError("execSync('rm -rf ' + mine)"), limits: ['--no-landlock'] }
    const { stdout, exitCode } = await run(() => ['sweep', 'w.mjs', '--backend', 'real', ...ONE_FAULT], options)
    expect([exitCode, stdout]).toEqual([2, expect.stringContaining('could change files outside the sandbox')])
  })

  test('a command is swept on a copy of its files', async () => {
    const { stdout } = await run((mine) => [
      'sweep',
      '--outside',
      'copy',
      '--',
      'sort',
      '-o',
      `${mine}/list`,
      `${mine}/list`,
    ])
    expect(stdout).toContain('not-atomic')
  })

  test('a private copy grants no right that the real file does not', async () => {
    const prepare = (mine) => fs.chmodSync(`${mine}/list`, 0o444)
    const source =
      onError(`for (const change of [() => fs.writeFileSync(mine + '/list', ''), () => fs.unlinkSync('/etc/passwd'),
      () => fs.chmodSync('/etc/passwd', 0o600)]) try { change() } catch ({ code }) { fs.appendFileSync(mine + '.log', code + ' ') }`)
    const { cwd } = await run(() => ['sweep', 'w.mjs', ...ONE_FAULT], { source, prepare })
    expect(fs.readFileSync(`${cwd}/mine.log`, 'utf8')).toMatch(/^(EACCES EACCES EPERM )+$/)
  })

  test('doctor says what is in force', async () => {
    expect((await run(() => ['doctor'])).stdout).toMatch(/strace: Landlock keeps.*ptrace: .*private copies/s)
    const { stdout } = await run(() => ['doctor'], { limits: ['--no-landlock'] })
    expect(stdout).toMatch(/strace: nothing protects them.*ptrace: .*private copies/s)
  })
})
