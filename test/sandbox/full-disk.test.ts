import { execa } from 'execa'
import { describe, expect, test } from 'vitest'
import { realFs } from '../../src/fs/real-fs.ts'
import { createFaultFs } from '../../src/index.ts'
import { CannotRun } from '../../src/run/cannot-run.ts'
import { checkCallsHadRoom } from '../../src/sandbox/full-disk.ts'
import { CLI } from '../support/cli.ts'
import { folderWith } from '../support/folder.ts'
import { canUnshare, lacksBackend } from '../support/needs.ts'

test('a quota is named, although Node has no name for it', async () => {
  const error = Object.assign(new Error('UNKNOWN: unknown error'), { code: 'UNKNOWN', errno: -122, syscall: 'write' })
  expect(CannotRun.from(error)).toMatchObject({
    dueTo: 'machine',
    message: expect.stringContaining('(EDQUOT: disk quota exceeded, write)'),
  })
  const mkdir = (path, mode) => {
    if (path.endsWith('/late')) throw error
    return realFs.mkdir(path, mode)
  }
  await using sandbox = await createFaultFs({ backend: { ...realFs, mkdir } })
  await expect(sandbox.fs.mkdir(`${sandbox.dir}/late`, 0o755)).rejects.toThrow()
  expect(() => checkCallsHadRoom(sandbox.trace)).toThrow('(EDQUOT: disk quota exceeded, mkdir)')
})

const BACKENDS = ['memfs', 'real']
for (const tracer of ['ptrace', 'strace']) if (!(await lacksBackend(tracer))) BACKENDS.push(tracer)

const WORKLOADS = `import { execSync } from 'node:child_process'
import fs from 'node:fs'
export const small = () => fs.writeFileSync('out', 'text')
export function tidy() {
  const fd = fs.openSync('big', 'w')
  fs.writeSync(fd, Buffer.alloc(2 << 20))
  fs.closeSync(fd)
  fs.rmSync('big')
}
export function mover() {
  fs.writeFileSync(process.env.TMPDIR + '/a', 'text')
  try { fs.renameSync(process.env.TMPDIR + '/a', 'out') } catch { fs.writeFileSync('out', Buffer.alloc(2 << 20)) }
}
export function late() {
  try { small() } catch (error) { execSync('cat /dev/zero > "$FILLER"; true'); throw error }
}`

/** Runs a scenario with a temporary disk of 1 MiB, after the shell command `before`. */
async function expectFullDisk(scenario, before = 'true') {
  const cwd = folderWith({ 'w.mjs': WORKLOADS, 's.json': JSON.stringify(scenario), 'tmp/.keep': '' })
  const script = `mount -t tmpfs -o size=1m none tmp && { ${before}; "$@"; }`
  const iofault = [process.execPath, CLI, 'run', 's.json', '--reporter', 'json']
  const env = { TMPDIR: `${cwd}/tmp`, FILLER: `${cwd}/tmp/filler` }
  const { stdout, exitCode } = await execa({ cwd, env, reject: false })`unshare -rm sh -c ${script} sh ${iofault}`
  const [{ reason, findings = [] }] = JSON.parse(stdout).scenarios
  expect({ exitCode, findings }).toEqual({ exitCode: 2, findings: [] })
  expect(reason).toMatch(/no space left on device/i)
  expect(reason).toContain(`iofault cannot work in its temporary folder ${cwd}/tmp (`)
}

const run = (name) => ({ module: 'w.mjs', export: name })

describe.runIf(canUnshare('-rm'))('a temporary disk that is really full', () => {
  test.for(BACKENDS)('is named at the start on %s', (backend) =>
    expectFullDisk({ backend, run: run('small'), sweep: true }, 'cat /dev/zero > "$FILLER"'),
  )

  test.for(BACKENDS)('is named when it fills within a sweep on %s', (backend) =>
    expectFullDisk({ backend, run: run('late'), sweep: { ops: 'write', errors: 'EIO' } }),
  )

  test.for(BACKENDS.slice(1))('is no pass on %s when it only cuts a write short, and has room again', (backend) =>
    expectFullDisk({ backend, run: run('tidy') }),
  )

  test('is named when only the sweep with a separate $TMPDIR meets it', () =>
    expectFullDisk({ backend: 'real', run: run('mover'), sweep: { ops: 'write' } }))

  test('is named when it has no room for the log of a sweep of halts', () =>
    expectFullDisk({ backend: 'memfs', run: run('tidy'), sweep: { halt: 'kill' } }))
})
