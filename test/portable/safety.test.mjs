import assert from 'node:assert/strict'
import path from 'node:path'
import { test } from 'node:test'
import {
  BACKENDS,
  filesIn,
  folderWith,
  IGNORES_CASE,
  IS_WINDOWS,
  moduleOf,
  scenariosOf,
  summaryOf,
} from './support.mjs'

/** Spells the same path as differently as possible from the form that iofault was given. */
const respelled = (file) => JSON.stringify(path.toNamespacedPath(IGNORES_CASE ? file.toUpperCase() : file))

for (const backend of BACKENDS) {
  const sweep = (folder, args, env) => scenariosOf(folder, ['sweep', 'work.mjs', '--backend', backend, ...args], env)[0]

  test(`on ${backend}, a sweep leaves the real home as it was`, () => {
    const files = { '.toolrc': 'mine', 'settings/tool.json': 'mine' }
    const home = folderWith(files)
    const variable = IS_WINDOWS ? 'APPDATA' : 'XDG_CONFIG_HOME'
    const work = moduleOf(`
      fs.writeFileSync(path.join(os.homedir(), '.toolrc'), 'new')
      try { fs.writeFileSync(path.join(process.env.${variable}, 'tool.json'), 'new') } catch {}`)
    const env = { HOME: home, USERPROFILE: home, [variable]: path.join(home, 'settings') }
    const swept = sweep(folderWith({ 'work.mjs': work }), ['--ops', 'write'], env)
    assert.deepEqual(filesIn(home), files)
    assert.ok(summaryOf(swept).errors.includes('data-loss'), JSON.stringify(summaryOf(swept)))
  })

  test(`on ${backend}, no spelling of its path lets a run change the fixture`, () => {
    const fixture = folderWith({ 'input.txt': 'mine' })
    const work = moduleOf(`fs.writeFileSync(${respelled(path.join(fixture, 'input.txt'))}, 'new')`)
    const swept = sweep(folderWith({ 'work.mjs': work }), ['--fixture', fixture])
    assert.deepEqual(filesIn(fixture), { 'input.txt': 'mine' })
    assert.match(swept.reason, /tried to change .*input.txt, in a fixture/)
  })

  test(`on ${backend}, a clean-up that only a fault starts removes nothing outside`, () => {
    const outside = folderWith({ 'deep/precious.txt': 'mine' })
    const work = moduleOf(`
      try { fs.writeFileSync('out', 'x') } catch (error) {
        fs.rmSync(${respelled(path.join(outside, 'deep'))}, { recursive: true })
        if (!fs.existsSync(${JSON.stringify(path.join(outside, 'deep'))})) throw error
      }`)
    const { findings } = sweep(folderWith({ 'work.mjs': work }), ['--ops', 'write', '--errors', 'EIO'])
    assert.deepEqual(filesIn(outside), { 'deep/precious.txt': 'mine' })
    assert.deepEqual(new Set(findings.map(({ kind }) => kind)), new Set(['outside-write']))
  })

  test(`on ${backend}, --outside copy finds a bug in a copy of an outside file`, () => {
    const outside = folderWith({ 'data.json': 'mine' })
    const work = moduleOf(
      `try { fs.writeFileSync(${JSON.stringify(path.join(outside, 'data.json'))}, 'new') } catch {}`,
    )
    const swept = sweep(folderWith({ 'work.mjs': work }), ['--outside', 'copy', '--ops', 'write'])
    assert.deepEqual(filesIn(outside), { 'data.json': 'mine' })
    assert.ok(summaryOf(swept).errors.includes('data-loss'), JSON.stringify(summaryOf(swept)))
  })

  test(`on ${backend}, a scenario names an outside file and a mount by this system's paths`, () => {
    const outside = folderWith({ 'data.json': 'mine' })
    const file = path.join(outside, 'data.json')
    const common = { run: { module: './work.mjs' }, expect: { outcome: 'error' } }
    const scenarios = [
      {
        ...common,
        sandbox: { outside: 'copy' },
        files: { [file]: 'old' },
        faults: { op: 'write', path: file, error: 'EIO' },
      },
      {
        ...common,
        sandbox: { mounts: { [outside]: 'here' } },
        files: { 'here/data.json': 'old' },
        faults: { op: 'write', path: 'here/*', error: 'EIO' },
      },
    ]
    const folder = folderWith({
      'work.mjs': moduleOf(`fs.writeFileSync(${respelled(file)}, 'new')`),
      's.yml': scenarios.map((each) => JSON.stringify(each)).join('\n---\n'),
    })
    const passed = { status: 'passed', errors: [] }
    assert.deepEqual(scenariosOf(folder, ['run', 's.yml', '--backend', backend]).map(summaryOf), [passed, passed])
    assert.deepEqual(filesIn(outside), { 'data.json': 'mine' })
  })
}
