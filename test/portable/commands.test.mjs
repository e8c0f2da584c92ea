import assert from 'node:assert/strict'
import fs from 'node:fs'
import path from 'node:path'
import { test } from 'node:test'
import { BACKENDS, filesIn, folderWith, iofault, moduleOf, ROOT, scenariosOf, summaryOf } from './support.mjs'

const PROJECT = filesIn(path.join(ROOT, 'fixtures/portable/project'))

for (const backend of BACKENDS) {
  test(`on ${backend}, the scenarios of Node code and of the copy stack pass`, () => {
    const files = ['node/planted-bugs', 'copy/close', 'copy/short-io', 'copy/partial-results']
    const all = scenariosOf(ROOT, ['run', ...files.map((name) => `scenarios/${name}.yml`), '--backend', backend])
    assert.ok(all.length > 20)
    assert.deepEqual(
      all.filter(({ status }) => status !== 'passed'),
      [],
    )
  })

  test(`on ${backend}, a sweep writes the baseline that Linux wrote, from source with either line ending`, () => {
    const { 'baseline.yml': ofLinux, ...sources } = PROJECT
    const ending = backend === 'real' ? '\r\n' : '\n'
    const folder = folderWith({ ...sources, 'lib/store.js': sources['lib/store.js'].replace(/\r?\n/g, ending) })
    const args = ['run', 'sweeps.yml', '--backend', backend, '--baseline', 'baseline.yml', '--update-baseline']
    const { stdout, stderr } = iofault(folder, args)
    assert.match(ofLinux, /data-loss/)
    assert.equal(filesIn(folder)['baseline.yml'], ofLinux.replaceAll('\r\n', '\n'), stdout + stderr)
  })

  test(`on ${backend}, a save that syncs its folder where it can survives a power loss`, () => {
    const save = moduleOf(`
      fs.writeFileSync('notes.tmp', 'new', { flush: true })
      fs.renameSync('notes.tmp', 'notes')
      const folder = fs.openSync('.')
      try { fs.fsyncSync(folder) } catch (error) { if (error.code !== 'EPERM') throw error } finally { fs.closeSync(folder) }`)
    const scenario =
      'files: { notes: old }\nrun: { module: ./save.mjs }\nsweep: { halt: power-loss }\nchecks: { durable: true }'
    const [swept] = scenariosOf(folderWith({ 'save.mjs': save, 's.yml': scenario }), [
      'run',
      's.yml',
      '--backend',
      backend,
    ])
    assert.deepEqual(summaryOf(swept), { status: 'passed', errors: [] })
  })
}

test('on memfs, a module that must sync its folder works as the setup and as the workload', () => {
  const save = moduleOf(
    "fs.appendFileSync('notes', 'more'); const fd = fs.openSync('.'); fs.fsyncSync(fd); fs.closeSync(fd)",
  )
  const scenario = 'setup: { module: ./save.mjs }\nrun: { module: ./save.mjs }\nexpect: { files: { notes: moremore } }'
  const [ran] = scenariosOf(folderWith({ 'save.mjs': save, 's.yml': scenario }), ['run', 's.yml'])
  assert.deepEqual(summaryOf(ran), { status: 'passed', errors: [] })
})

test('a saved finding names its line with slashes, and replays', () => {
  const folder = folderWith(PROJECT)
  const [{ findings }] = scenariosOf(folder, ['run', 'sweeps.yml', '--grep', 'faults', '--save', 'saved'])
  assert.match(findings[0].location, /^lib\/store\.js:\d+:\d+$/)
  const saved = Object.values(filesIn(path.join(folder, 'saved')))
  assert.ok(saved.length > 0)
  for (const text of saved) assert.match(text, /module: \.\.\/save\.mjs\n/)
  assert.deepEqual(new Set(scenariosOf(folder, ['run', 'saved']).map(({ status }) => status)), new Set(['failed']))
})

test('a workload in TypeScript has its lines', () => {
  const source = `import fs from 'node:fs'\ntype Unused = string\nexport default (): void => {\n  try { fs.writeFileSync('out', Buffer.from('x')) } catch {}\n}\n`
  const [{ findings }] = scenariosOf(folderWith({ 'save.ts': source }), [
    'sweep',
    'save.ts',
    '--ops',
    'write',
    '--errors',
    'EIO',
    '--timeout',
    '1m',
  ])
  assert.match(findings[0].location, /^save\.ts:4:/)
})

test('a workload that spins is ended, and leaves no folder behind', () => {
  const temporary = folderWith()
  const folder = folderWith({ 'spin.mjs': moduleOf('for (;;);'), 's.yml': 'run: { module: ./spin.mjs }\ntimeout: 1s' })
  const env = { TMPDIR: temporary, TEMP: temporary, TMP: temporary }
  const [scenario] = scenariosOf(folder, ['run', 's.yml', '--backend', 'real'], env)
  assert.deepEqual(summaryOf(scenario).errors, ['hang'])
  assert.deepEqual(fs.readdirSync(temporary), [])
})

test('a server and its client are swept', () => {
  const at = (name) => JSON.stringify(path.join(ROOT, 'fixtures/portable', name))
  const scenario = `run: { script: ${at('server.mjs')}, client: { module: ${at('client.mjs')} } }\nsweep: { ops: write, errors: EIO }`
  const [swept] = scenariosOf(folderWith({ 's.yml': scenario }), ['run', 's.yml'])
  assert.deepEqual(summaryOf(swept), { status: 'failed', errors: ['data-loss'] })
})

test('a command is refused, with what to do instead', { skip: process.platform === 'linux' }, () => {
  const { status, stdout, stderr } = iofault(folderWith(), ['sweep', '--', 'sort', 'in.txt'])
  assert.equal(status, 2)
  assert.match((stdout + stderr).replace(/\s+/g, ' '), /needs Linux.*WSL 2/)
})

test('doctor says that memfs and real work', () => {
  assert.match(iofault(ROOT, ['doctor']).stdout, /memfs +works[\s\S]*real +works/)
})
