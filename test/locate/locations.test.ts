import { expect, test } from 'vitest'
import { runScenario, sweep } from '../../src/index.ts'
import { folderWith, moduleWith, ROOT } from '../support/folder.ts'
import { lacksBackend } from '../support/needs.ts'

const lineOf = (location) => location.replace(/^.*\/|:\d+$/g, '')
const imported = (name) =>
  `import ${name.replace('-', '')} from '${ROOT}/node_modules/${name}/${name === 'fs-extra' ? 'lib/index' : name}.js';`
const FULL = { op: 'write', error: 'ENOSPC' }

// Each source starts on line 2, and its comment marks the line that a person would open.
test.each(
  Object.entries({
    'past graceful-fs, from a callback': `${imported('graceful-fs')}
      export default () => new Promise((done) =>
        gracefulfs.writeFile('a', 'text', (error) => { if (error) return done('skipped'); done() })) // here`,
    'past universalify': `${imported('fs-extra')}
      export default async () => {
        await fsextra.writeFile('a', 'text').catch((error) => { if (error.code === 'EIO') throw error }) // here
      }`,
    'where a stream of graceful-fs was made': `${imported('graceful-fs')}
      export default () => new Promise((done) => {
        const stream = gracefulfs.createWriteStream('a') // here
        stream.on('open', () => stream.end('text', done))
      })`,
    'a writeFile whose promise is returned': `
      async function save() {
        await fsp.mkdir('d')
        return fsp.writeFile('a', 'text') // here
      }
      export default async () => { await save().catch((error) => { if (error.code === 'EIO') throw error }) }`,
    'a writeFile whose promise goes into a list': `
      export default async () => {
        const saved = fsp.writeFile('a', 'text') // here
        await Promise.all([saved]).catch((error) => { if (error.code === 'EIO') throw error })
      }`,
    'the catch, across await': `
      async function save() { await fsp.mkdir('d'); await fsp.writeFile('a', 'text') }
      export default async () => {
        try { await save() } catch (error) { console.log(error) } // here
      }`,
    'the callback that drops the error, across another callback': `
      function save(done) {
        fs.mkdir('d', (error) => error ? done(error) : fs.writeFile('a', 'text', done))
      }
      const saveTo = (_, done) => save(done)
      export default () => new Promise((done) =>
        saveTo('a', () => done())) // here`,
    'the statement that drops a promise': `
      async function save() {
        await fsp.mkdir('d')
        await fsp.writeFile('a', 'text')
      }
      export default () => {
        save() // here
      }`,
    'not a catch that throws again': `
      function save() {
        try { fs.writeFileSync('a', 'text') } catch (error) { throw new Error('failed', { cause: error }) }
      }
      export default () => {
        try { save() } catch {} // here
      }`,
  }),
)('the location is %s', async (_, source) => {
  const { findings } = await runScenario({ run: moduleWith(source), faults: FULL })
  const line = source.split('\n').findIndex((text) => text.endsWith('// here')) + 2
  expect(lineOf(findings[0].location)).toBe(`workload.mjs:${line}`)
  expect(findings[0].stack).toContain(findings[0].location)
})

test("a package's function whose name only ends like that of its callee is no wrapper", async () => {
  const folder = folderWith({
    'node_modules/log/index.js':
      "exports.rewriteSync = (fd) => {\n  fs.writeSync(fd, 'text')\n}\nconst fs = require('fs')",
    'w.cjs': "module.exports = () => require('log').rewriteSync(require('fs').openSync('a', 'w'))",
  })
  const { findings } = await runScenario({ run: { module: `${folder}/w.cjs` }, faults: { ...FULL, afterBytes: 2 } })
  expect(lineOf(findings[0].location)).toBe('index.js:2')
})

test("a large bundle's promisify is passed over, with the polyfill of its promise", async () => {
  const folder = folderWith({
    'node_modules/tool/index.js': `const C = Promise, _promise = function (a) { return new C(a) }
      const promisify = (fn) => (...args) => new _promise((ok) => { fn.apply(null, [...args, ok]) })
      exports.save = () => promisify(require('fs').writeFile)('a', 'text')
      // ${'x'.repeat(5 << 20)}`,
    'w.cjs': "module.exports = async () => { await require('tool').save() }",
  })
  const { findings } = await runScenario({ run: { module: `${folder}/w.cjs` }, faults: FULL })
  expect(lineOf(findings[0].location)).toBe('index.js:3')
})

test('it is found through a source map', async () => {
  const source = `import fs from 'node:fs'
interface Unused { text: string }
const save = (name: string): void => fs.writeFileSync(name, 'text')
export default (): void => {
  try { save('a') } catch {}
}`
  const { findings } = await runScenario({ run: { module: `${folderWith({ 'w.mts': source })}/w.mts` }, faults: FULL })
  expect([findings[0].location, ...findings[0].stack].map(lineOf)).toEqual(['w.mts:5', 'w.mts:3', 'w.mts:5'])
})

const IGNORES_COUNT = `export default () => {
  const fd = fs.openSync('a', 'w')
  try { fs.writeSync(fd, 'some text') } finally { fs.closeSync(fd) }
}`

test.skipIf(await lacksBackend('ptrace'))(
  'an id survives added lines, another folder and another backend',
  async () => {
    const faults = { ...FULL, afterBytes: 2 }
    const idOf = async (source, backend) =>
      (await runScenario({ run: moduleWith(source), faults, backend })).findings[0].id
    const id = await idOf(IGNORES_COUNT)
    expect(await idOf(`// A line.\n${IGNORES_COUNT}`, 'ptrace')).toBe(id)
    expect(await idOf(IGNORES_COUNT.replace('some', 'other'))).not.toBe(id)
  },
)

test('two like lines have two ids', async () => {
  const save = "  try { fs.appendFileSync('log', 'text') } catch {}\n"
  const run = moduleWith(`export default () => {\n${save}${save}}`)
  const { findings } = await sweep({ run, sweep: { ops: 'open' } })
  expect(new Set(findings.map(({ id }) => id)).size).toBe(2)
})

test.skipIf(await lacksBackend('ptrace'))(
  'a second close without any fault has its own line, and one id on every backend',
  async () => {
    const run = moduleWith(`export default () => {
    const fd = fs.openSync('a', 'w'); fs.closeSync(fd)
    try { fs.closeSync(fd) } catch {}
  }`)
    const [memfs, ptrace] = await Promise.all(
      ['memfs', 'ptrace'].map((backend) => sweep({ backend, run, sweep: { ops: 'open' } })),
    )
    expect(memfs.findings).toMatchObject([{ kind: 'double-close', location: expect.stringMatching(/mjs:4:/) }])
    expect(ptrace.findings).toMatchObject([{ id: memfs.findings[0].id, count: 1 }])
  },
)

test.each([{ ops: 'write' }, { halt: 'kill' }])(
  'a write in place is blamed on the caller of a package that only writes, and on a package that edits: %o',
  async (options) => {
    const folder = folderWith({
      'node_modules/edit/index.js':
        "const fs = require('fs')\nexports.shout = (file) => fs.writeFileSync(file, fs.readFileSync(file, 'utf8').toUpperCase())",
      'w.mjs': `${imported('fs-extra')} import edit from 'edit'
        export default async () => {
          await fsextra.outputJson('a', [await fsextra.readJson('a')])
          await fsextra.writeJson('b', [await fsextra.readJson('b')])
          edit.shout('c')
        }`,
    })
    const files = { a: '1', b: '2', c: 'three' }
    const { findings } = await sweep({ files, run: { module: `${folder}/w.mjs` }, sweep: options })
    expect(findings.map(({ location }) => lineOf(location)).sort()).toEqual(['index.js:2', 'w.mjs:3', 'w.mjs:4'])
    expect(new Set(findings.map(({ cause }) => cause)).size).toBe(3)
  },
)
