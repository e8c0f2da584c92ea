import fs from 'node:fs'
import { stripVTControlCharacters } from 'node:util'
import { execa } from 'execa'
import { describe, expect, test, vi } from 'vitest'
import { CLI, iofault } from '../support/cli.ts'
import { failing, passing } from '../support/examples.ts'
import { folderWith } from '../support/folder.ts'
import { lacksProgram } from '../support/needs.ts'

/** Its first write loses data when cut short. It marks each run that gets a fault on the rest, and is slow. */
const SLOW = `import fs from 'node:fs'
export default async () => {
  const fd = fs.openSync('out', 'w')
  try {
    fs.writeSync(fd, 'careless')
    try {
      for (let i = 0; i < 40; i++) fs.writeFileSync(fd, 'careful')
    } catch (error) {
      fs.appendFileSync(new URL('late-runs', import.meta.url), '.')
      await new Promise((resolve) => setTimeout(resolve, 200))
      throw error
    }
  } finally {
    fs.closeSync(fd)
  }
}`
const sizeOf = (file) => fs.statSync(file, { throwIfNoEntry: false })?.size ?? 0
const until = (isTrue) => vi.waitUntil(isTrue, { timeout: 30_000 })

test('colour is for a terminal or on request, and NO_COLOR wins', async () => {
  const folder = folderWith({ 's.yml': failing('a') })
  const isColoured = async (env) => {
    const { stdout } = await iofault(folder, ['run', 's.yml'], { env })
    return stdout !== stripVTControlCharacters(stdout)
  }
  const settings = [{}, { FORCE_COLOR: '1' }, { FORCE_COLOR: '1', NO_COLOR: '1' }]
  expect(await Promise.all(settings.map(isColoured))).toEqual([false, true, false])
})

test('a closed pipe changes neither the exit status nor the report files', async () => {
  const folder = folderWith({ 's.yml': failing('a') })
  const running = iofault(folder, ['run', 's.yml', '--reporter', 'json=r.json'], { buffer: { stdout: false } })
  running.stdout.destroy()
  expect(await running).toMatchObject({ exitCode: 1, stderr: '' })
  expect(JSON.parse(fs.readFileSync(`${folder}/r.json`, 'utf8')).ok).toBe(false)
})

test.skipIf(!fs.existsSync('/dev/full'))('a report lost to a full disk is no pass', async () => {
  const { exitCode, stderr } = await execa('sh', ['-c', '"$0" "$1" run . >/dev/full', process.execPath, CLI], {
    cwd: folderWith({ 's.yml': passing('a') }),
    reject: false,
  })
  expect([exitCode, stderr]).toEqual([2, expect.stringContaining('ENOSPC')])
})

test.skipIf(process.platform !== 'linux' || lacksProgram('script'))('a terminal gets a progress bar', async () => {
  const { stdout } = await execa('script', ['-qec', '"$NODE" "$CLI" sweep m.mjs --errors EIO', '/dev/null'], {
    cwd: folderWith({ 'm.mjs': SLOW }),
    env: { NODE: process.execPath, CLI, TERM: 'xterm' },
    reject: false,
  })
  expect(stdout).toMatch(/[█░]{24} \d+\/\d+, \d findings?, [\d.]+ m?s left/)
  expect(stdout.split('\x1b[K').at(-1)).toMatch(/^\S*PASS/)
})

describe.skipIf(process.platform === 'win32')('Ctrl-C', () => {
  test('prints what a sweep has found so far', async () => {
    const folder = folderWith({ 'm.mjs': SLOW })
    const running = iofault(folder, ['sweep', 'm.mjs', '--all', '--jobs', '1'])
    await until(() => sizeOf(`${folder}/late-runs`) >= 3)
    running.kill('SIGINT')
    const { exitCode, stdout } = await running
    expect(stdout).toMatch(/data-loss.*1 failed; interrupted/s)
    expect(exitCode).toBe(130)
    expect(sizeOf(`${folder}/late-runs`)).toBeLessThan(40)
  })

  test('fails nothing while a sweep has found nothing, in its stored report either', async () => {
    const folder = folderWith({ 'm.mjs': SLOW.replace("writeSync(fd, 'careless')", "writeFileSync(fd, 'careful')") })
    const running = iofault(folder, ['sweep', 'm.mjs', '--all', '--jobs', '1', '--reporter', 'json=r.json'])
    await until(() => sizeOf(`${folder}/late-runs`) >= 1)
    running.kill('SIGINT')
    for (const { exitCode, stdout } of [await running, await iofault(folder, ['report', 'r.json'])]) {
      expect(stdout).toMatch(/^SKIP .*interrupted after \d+ runs.*1 scenario: 1 skipped; interrupted/s)
      expect(exitCode).toBe(130)
    }
  })

  test('removes the sandbox of a workload that spins', async () => {
    const spin = "fs.writeFileSync(new URL('started', import.meta.url), '.'); for (;;);"
    const folder = folderWith({
      's.yml': 'backend: real\ntimeout: 1m\nfiles: { a: b }\nrun: { module: ./m.mjs }',
      'm.mjs': `import fs from 'node:fs'; export default () => { ${spin} }`,
    })
    const TMPDIR = folderWith()
    const running = iofault(folder, ['run', 's.yml'], { env: { TMPDIR } })
    await until(() => sizeOf(`${folder}/started`) > 0)
    expect(fs.readdirSync(TMPDIR)).not.toEqual([])
    running.kill('SIGINT')
    expect((await running).exitCode).toBe(130)
    expect(fs.readdirSync(TMPDIR)).toEqual([])
  })
})

test('no sandbox is left after success, failure or a timeout', async () => {
  const slow = `${passing('slow')}timeout: 200ms\nfaults: { op: write, delay: 1m }\nexpect: { outcome: hang }\n`
  const folder = folderWith({ 's.yml': [passing('a'), failing('b'), slow].join('---\n') })
  const TMPDIR = folderWith()
  const { stdout } = await iofault(folder, ['run', 's.yml', '--backend', 'real'], { env: { TMPDIR } })
  expect(stdout).toContain('2 passed, 1 failed')
  expect(fs.readdirSync(TMPDIR)).toEqual([])
})
