import assert from 'node:assert/strict'
import path from 'node:path'
import { test } from 'node:test'
import { pathToFileURL } from 'node:url'
import { runScenario } from 'iofault'
import { BACKENDS, folderWith, IGNORES_CASE, IS_WINDOWS, moduleOf, node, ROOT } from './support.mjs'

const TOUR = path.join(ROOT, 'fixtures/portable/paths.mjs')
const FILES = { 'old/kept.txt': 'kept' }

function plainTour() {
  const code = `import('${pathToFileURL(TOUR)}').then((tour) => tour.default({ dir: process.cwd() })).then(JSON.stringify).then(console.log)`
  return JSON.parse(node(folderWith(FILES), ['-e', code]).stdout)
}

const moduleWith = (body) => ({ module: path.join(folderWith({ 'work.mjs': moduleOf(body) }), 'work.mjs') })

async function passes(scenario) {
  const verdict = await runScenario(scenario)
  assert.equal(verdict.status, 'passed', JSON.stringify(verdict, null, 1))
}

for (const backend of BACKENDS) {
  test(`on ${backend}, each spelling of a path gives what plain Node gives`, async () => {
    const files = {
      'three.txt': 'three',
      'six é.txt': 'six',
      'z/y/b/c/one.txt': 'one',
      'old/kept.txt': 'kept and more',
    }
    await passes({
      backend,
      files: FILES,
      run: { module: TOUR },
      expect: { files, result: plainTour() },
    })
  })

  test(`on ${backend}, a rule with slashes fails a call whose path is namespaced`, async () => {
    await passes({
      backend,
      files: FILES,
      run: moduleWith("fs.writeFileSync(path.toNamespacedPath(path.join(dir, 'old', 'new.txt')), 'x')"),
      faults: { op: 'write', path: 'old/*.txt', error: 'EDQUOT' },
      expect: { outcome: 'error' },
    })
  })

  test(`on ${backend}, names that differ in case are one file`, { skip: !IGNORES_CASE }, async () => {
    const body = `
      fs.writeFileSync('New.txt', 'a')
      fs.appendFileSync(path.join(dir, 'NEW.TXT').toLowerCase(), 'b')
      fs.renameSync('OLD', 'Moved')
      fs.appendFileSync(path.join(dir, 'moved', 'Kept.txt').toUpperCase(), '!')
      try { fs.readFileSync('new.TXT') } catch (error) { return [error.code, fs.readdirSync('.').sort()] }`
    await passes({
      backend,
      files: FILES,
      run: moduleWith(body),
      faults: { op: 'read', path: 'New.txt', error: 'EIO' },
      expect: { files: { 'New.txt': 'ab', 'Moved/kept.txt': 'kept!' }, result: ['EIO', ['Moved', 'New.txt']] },
    })
  })

  test(`on ${backend}, the home and the temporary folder are in the sandbox`, async () => {
    const body = `
      const folders = [os.homedir(), os.tmpdir(), process.env.${IS_WINDOWS ? 'APPDATA' : 'XDG_CONFIG_HOME'}]
      for (const folder of folders) fs.writeFileSync(path.join(folder, 'made'), 'x')`
    const settings = IS_WINDOWS ? '~/AppData/Roaming/made' : '~/.config/made'
    await passes({
      backend,
      sandbox: { home: true, tmp: true },
      run: moduleWith(body),
      expect: { files: { '~/made': 'x', '$TMPDIR/made': 'x', [settings]: 'x' } },
    })
  })

  test(`on ${backend}, the modes of files that the run leaves alone are no change`, async () => {
    const files = { secret: { text: 'x', mode: '600' }, 'old/fixed': { text: 'x', mode: '444' } }
    await passes({ backend, files, run: moduleWith("fs.writeFileSync('new', fs.readFileSync('old/fixed'))") })
  })
}

test('on memfs, a rename can change the case of a name alone', async () => {
  const body =
    "fs.renameSync('old/kept.txt', 'old/KEPT.txt'); return [fs.readdirSync('old'), fs.existsSync('old/KEPT.txt')]"
  await passes({ files: FILES, run: moduleWith(body), expect: { result: [['KEPT.txt'], true] } })
})
