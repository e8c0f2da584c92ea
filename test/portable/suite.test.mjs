import assert from 'node:assert/strict'
import fs from 'node:fs'
import path from 'node:path'
import { test } from 'node:test'
import { filesIn, folderWith, ROOT, scenariosOf } from './support.mjs'

/**
 * The variable names a folder with one subfolder each for Mocha, Jest and Vitest, in which that runner is installed.
 * If it is unset, only node:test is tested.
 */
const WITH_RUNNERS = process.env.IOFAULT_TEST_RUNNERS
const STORE = fs.readFileSync(path.join(ROOT, 'fixtures/portable/project/lib/store.js'), 'utf8')
const NAMES = { assert: 'node:assert', fs: 'node:fs', os: 'node:os', path: 'node:path', store: '../lib/store.js' }
const REQUIRES = Object.entries(NAMES).map(([name, from]) => `const ${name} = require('${from}')`)
const IMPORTS = Object.entries(NAMES).map(([name, from]) => `import ${name} from '${from}'`)
const BODY = `it('saves', () => {
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'notes-'))
  store.save(folder, 'text')
  assert.equal(fs.readFileSync(path.join(folder, 'data', 'notes.txt'), 'utf8'), 'text')
})`

const RUNNERS = {
  'node --test': ['store.test.js', ...REQUIRES, "const { it } = require('node:test')"],
  'mocha "test/*.test.js"': ['store.test.js', ...REQUIRES],
  jest: ['store.test.js', ...REQUIRES],
  'vitest run': ['store.test.mjs', ...IMPORTS, "import { it } from 'vitest'"],
}

for (const [script, [name, ...head]] of Object.entries(RUNNERS)) {
  const isBuiltIn = script.startsWith('node')
  test(`iofault test finds a swallowed error with ${script}`, { skip: !isBuiltIn && !WITH_RUNNERS }, () => {
    const files = {
      'package.json': JSON.stringify({ scripts: { test: script } }),
      'lib/store.js': STORE,
      [`test/${name}`]: [...head, BODY].join('\n'),
    }
    const folder = folderWith(files, isBuiltIn ? undefined : path.join(WITH_RUNNERS, script.split(' ')[0]))
    const [{ coverage, reason }] = scenariosOf(folder, [
      'test',
      '--errors',
      'EIO',
      '--ops',
      'write,mkdir,rename',
      '--jobs',
      '1',
    ])
    assert.deepEqual(coverage?.sites.map(({ file, line, status }) => `${file}:${line} ${status}`) ?? reason, [
      'lib/store.js:6 handled',
      'lib/store.js:8 mishandled',
      'lib/store.js:10 doubtful',
    ])
    if (isBuiltIn) assert.deepEqual(filesIn(folder), files)
  })
}
