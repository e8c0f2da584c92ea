import fs from 'node:fs'
import { expect, test } from 'vitest'
import { checkSurroundings } from '../../src/sweep/engines.ts'
import { iofault, isRunning, reportOf } from '../support/cli.ts'
import { folderWith } from '../support/folder.ts'
import { lacksBackend } from '../support/needs.ts'

test.skipIf(await lacksBackend('ptrace'))('a folder in PATH that cannot be searched is skipped', async () => {
  const cwd = folderWith({ file: '' })
  fs.symlinkSync('loop', `${cwd}/loop`)
  const env = { PATH: `${cwd}/loop:${cwd}/file:${process.env.PATH}` }
  expect((await iofault(cwd, ['sweep', '--ops', 'open', '--', 'sh', '-c', 'echo > a'], { env })).exitCode).toBe(0)
})

test("a temporary folder that cannot be used is named as iofault's own problem", async () => {
  const cwd = folderWith({ 'w.mjs': 'export default () => {}' })
  for (const target of [['w.mjs'], ['--', 'true']]) {
    const { exitCode, scenarios } = await reportOf(cwd, ['sweep', ...target], { env: { TMPDIR: `${cwd}/w.mjs` } })
    expect([exitCode, scenarios[0].reason]).toEqual([
      2,
      expect.stringMatching(/^iofault cannot work in its temporary folder/),
    ])
  }
})

test('so is a full disk that no rule made', () => {
  const write = { op: 'write', path: 'a', error: 'ENOSPC' }
  expect(() => checkSurroundings({ trace: [write] }, {})).toThrow('free space there')
  expect(() => checkSurroundings({ trace: [{ ...write, fault: 'error' }] }, {})).not.toThrow()
})

test('a worker that spins does not outlive a harness that is killed', async () => {
  const cwd = folderWith({
    'w.mjs': `import fs from 'node:fs'
    export default () => { fs.writeFileSync(new URL('pid', import.meta.url), String(process.pid)); for (;;); }`,
    's.yml': '{ run: { module: w.mjs }, timeout: 1m }',
  })
  const harness = iofault(cwd, ['run', 's.yml'], { env: { TMPDIR: cwd } })
  const pid = () => fs.existsSync(`${cwd}/pid`) && Number(fs.readFileSync(`${cwd}/pid`, 'utf8'))
  await expect.poll(pid, { timeout: 30_000 }).toBeTruthy()
  harness.kill('SIGKILL')
  await expect.poll(() => isRunning(pid()), { timeout: 10_000 }).toBe(false)
})
