import fs from 'node:fs'
import os from 'node:os'
import { describe, expect, test } from 'vitest'
import { loadScenarios, runScenario, sweep, withFaults } from '../../src/index.ts'
import { reportOf } from '../support/cli.ts'
import { folderWith, kindsOf, moduleWith } from '../support/folder.ts'
import { lacksBackend } from '../support/needs.ts'

const LACKS = { ptrace: await lacksBackend('ptrace'), strace: await lacksBackend('strace') }

describe.each(['memfs', 'real', 'ptrace', 'strace'])('on %s', (backend) => {
  test.skipIf(LACKS[backend])(
    'home and TMPDIR are faulted, traced and checked, and lie beside the working directory',
    async () => {
      const run = moduleWith(`export default () => {
      const { HOME, TMPDIR, XDG_CONFIG_HOME, NAME } = process.env
      fs.writeFileSync(TMPDIR + '/part', fs.readFileSync(HOME + '/.rc', 'utf8'))
      fs.renameSync(TMPDIR + '/part', XDG_CONFIG_HOME + '/' + NAME)
      const listed = fs.readdirSync('.')
      fs.writeFileSync('~', 'a file of that name')
      try { fs.unlinkSync(HOME + '/.rc') } catch (error) { return [listed, error.code] }
    }`)
      const report = await runScenario(
        {
          backend,
          sandbox: { home: true, tmp: true },
          files: { '~/.rc': 'text', a: '' },
          run: { ...run, env: { NAME: 'app' } },
          faults: { op: 'unlink', path: '~/*', error: 'EIO' },
          checks: { ignore: 'wrong-result' },
          expect: { result: [['a'], 'EIO'], files: { '~/.config/app': 'text', '\\~': 'a file of that name' } },
        },
        { trace: true },
      )
      expect(report).toMatchObject({ status: 'passed' })
      expect(report.trace).toContainEqual(expect.objectContaining({ path: '$TMPDIR/part', dest: '~/.config/app' }))
    },
  )
})

test('a sweep faults TMPDIR by default, notes only leftovers there, and saves a scenario that does the same', async () => {
  const cwd = folderWith({
    'w.mjs': `import fs from 'node:fs'; import os from 'node:os'
    export default () => {
      try { fs.writeFileSync(os.tmpdir() + '/cache', 'text') } catch {}
      fs.writeFileSync(os.tmpdir() + '/spool', 'text')
      fs.rmSync(os.tmpdir() + '/spool')
    }`,
  })
  const [report] = (await reportOf(cwd, ['sweep', 'w.mjs', '--ops', 'write', '--save', 'found'])).scenarios
  expect([...kindsOf(report), report.findings[0].path]).toEqual(['leftover-file (warning)', '$TMPDIR/spool'])
  expect((await runScenario((await loadScenarios(`${cwd}/found`))[0])).status).toBe('failed')
})

test('a function has the folders only while it runs', async () => {
  const before = [os.homedir(), os.tmpdir()]
  const faults = { op: 'open', path: '~/a', error: 'EACCES' }
  const run = await withFaults({ sandbox: { home: true, tmp: true }, faults }, () =>
    fs.writeFileSync(`${os.homedir()}/a`, ''),
  )
  expect([run.error.code, os.homedir(), os.tmpdir()]).toEqual(['EACCES', ...before])
})

test('without sandbox.home, ~ is a name like any other', async () => {
  const run = moduleWith("export default () => fs.readFileSync('~/a', 'utf8')")
  expect(await runScenario({ files: { '~/a': 'text' }, run, expect: { result: 'text' } })).toMatchObject({
    status: 'passed',
  })
})

test.each(['memfs', 'real'])('on %s a mount makes an outside path mean one of the sandbox', async (backend) => {
  const outside = folderWith({ 'state/db': 'the real one' })
  const run = moduleWith(`export default () => {
    const text = fs.readFileSync('${outside}/other/../state/db', 'utf8')
    try { fs.writeFileSync('${outside}/state/db', text + '!') } catch {}
  }`)
  const report = await sweep({
    backend,
    run,
    files: { 'data/db': 'text' },
    sandbox: { mounts: { [`${outside}/state`]: 'data' } },
    sweep: { ops: 'write' },
  })
  expect(report.findings[0]).toMatchObject({ kind: 'data-loss', path: 'data/db' })
  expect(fs.readFileSync(`${outside}/state/db`, 'utf8')).toBe('the real one')
})

test.each([
  [{ backend: 'ptrace', sandbox: { mounts: { '/var/lib/app': 'data' } } }, 'ptrace does not support sandbox.mounts'],
  [{ sandbox: { mounts: { '/': 'data' } } }, 'holds the sandbox itself'],
  [{ sandbox: { mounts: { '/var/lib/app': '../data' } } }, 'leaves the sandbox'],
  [{ sandbox: { home: true }, run: { copy: { from: 'a', to: 'b' } } }, 'only its working directory'],
])('%j is refused', async (keys, says) => {
  const report = await runScenario({ run: moduleWith('export default () => {}'), ...keys })
  expect(report).toMatchObject({ status: 'invalid', reason: expect.stringContaining(says) })
})
