import fs from 'node:fs'
import { describe, expect, onTestFinished, test } from 'vitest'
import { createEngine } from '../../../src/backends/backends.ts'
import { sweep } from '../../../src/index.ts'
import { fromInput } from '../../../src/library/input.ts'
import { runOrSweep } from '../../../src/sweep/run-scenario.ts'
import { folderWith, moduleWith, ROOT } from '../../support/folder.ts'

/** Makes three runs that may share a process. */
async function warmRuns(run, scenario = {}) {
  const engine = await createEngine(scenario.backend ?? 'memfs', fromInput({ ...scenario, run }).config)
  onTestFinished(() => engine.close())
  const next = () => engine.run({ faults: [], limits: {}, seed: 1, warm: true })
  return [await next(), await next(), await next()].map(({ result, error, wasWarm }) => [error ?? result, wasWarm])
}

const shared = (result) => [false, true, true].map((wasWarm) => [result, wasWarm])
const apart = (result) => [false, false, false].map((wasWarm) => [result, wasWarm])

function projectWith(files) {
  const folder = folderWith(files)
  for (const name of ['fs-extra', 'graceful-fs', 'write-file-atomic']) {
    fs.mkdirSync(`${folder}/node_modules`, { recursive: true })
    fs.symlinkSync(`${ROOT}/node_modules/${name}`, `${folder}/node_modules/${name}`)
  }
  return { module: `${folder}/${Object.keys(files)[0]}` }
}

const CJS_COUNTER = 'let count = 0; exports.next = () => ++count'
const ESM_COUNTER = 'let count = 0; export const next = () => ++count'

test.each(
  Object.entries({
    CommonJS: { 'a.cjs': "module.exports = require('./b.cjs').next", 'b.cjs': CJS_COUNTER },
    'ES modules': { 'a.mjs': "export { next as default } from './b.mjs'", 'b.mjs': ESM_COUNTER },
    'an imported package': {
      'a.mjs': "export { next as default } from 'counter'",
      'node_modules/counter/index.js': CJS_COUNTER,
    },
    'a required ES module': { 'a.cjs': "module.exports = require('./b.js').next", 'b.js': ESM_COUNTER },
    'a late import': {
      'a.cjs': "module.exports = async () => (await import('./b.mjs')).next()",
      'b.mjs': ESM_COUNTER,
    },
    JSON: { 'a.cjs': "module.exports = () => ++require('./b.json').count", 'b.json': '{ "count": 0 }' },
    'TypeScript as CommonJS': { 'a.cts': "export { next as default } from './b.cts'", 'b.cts': ESM_COUNTER },
    'TypeScript as ES modules': { 'a.mts': "export { next as default } from './b.mts'", 'b.mts': ESM_COUNTER },
  }),
)('each run evaluates %s again', async (_, files) => {
  expect(await warmRuns(projectWith(files))).toEqual(shared(1))
})

test.each([
  ['a global', 'globalThis.count ??= 0; return ++globalThis.count'],
  ['the environment', "process.env.SEEN = (process.env.SEEN ?? '') + 'x'; return process.env.SEEN.length"],
  ['a listener', "return process.on('SIGTERM', () => {}).listenerCount('SIGTERM')"],
  ['the arguments', "return process.argv.push('more') - 2"],
  ['the umask', 'return Number(process.umask(0o777) !== 0o777)'],
  ['a prototype', 'Array.prototype.count ??= 0; return ++Array.prototype.count'],
  ['a patch of fs', 'const was = fs.existsSync; fs.existsSync = () => true; return was("none") ? 0 : 1'],
  ['a patch of fs.promises', 'const was = fsp.stat; fs.promises.stat = 0; return was ? 1 : 0'],
  ['a patch of a late built-in', "const { default: os } = await import('node:os'); os.count ??= 0; return ++os.count"],
  ['a lasting property', "return Object.defineProperty(fs, Symbol.for('mark'), { get: () => 1 })[Symbol.for('mark')]"],
  ['a stand-in for fetch', "const reply = await fetch('data:,1'); globalThis.fetch = null; return reply.json()"],
  [
    'a timer',
    `setInterval(() => { globalThis.ticks ??= new Set(); ticks.add(tick) }, 1).unref()
     await new Promise((resolve) => setTimeout(resolve, 20)); return ticks.size`,
  ],
])('%s is put back', async (_, body) => {
  expect(await warmRuns(moduleWith(`const tick = {}; export default async () => { ${body} }`))).toEqual(shared(1))
})

test.each([
  ['a frozen object', 'Object.freeze(fsp)'],
  ['a domain', "await import('node:domain')"],
  ['a server', "(await import('node:net')).createServer().listen('\\0iofault' + process.pid).unref()"],
])('after %s, the next run has a new process', async (_, body) => {
  expect(await warmRuns(moduleWith(`export default async () => { ${body}; return 1 }`))).toEqual(apart(1))
})

test.each(['memfs', 'real'])('a leaked descriptor is closed for the next run on %s', async (backend) => {
  const run = moduleWith("export default () => fs.openSync('a', 'w')")
  const runs = await warmRuns(run, { backend })
  expect(runs).toEqual(shared(runs[0][0]))
})

test('a promise that never settles leaves the process fit for the next run', async () => {
  const runs = await warmRuns(moduleWith('export default () => new Promise(() => {})'))
  expect(runs).toEqual(shared({ message: expect.stringContaining('never') }))
})

test('a later run of TypeScript still has its source map', async () => {
  const run = projectWith({ 'a.mts': 'type A = 1\n\nexport default () => new Error().stack.match(/a.mts:(\\d+)/)[1]' })
  expect(await warmRuns(run)).toEqual(shared('3'))
})

test('a hook on require sees every file in every run', async () => {
  const run = projectWith({
    'a.cjs': `const first = require('./b.js'); delete require.cache[require.resolve('./b.js')]
      require.extensions['.js'] = (module) => { module.exports = 'hooked' }
      module.exports = () => [first, require('./b.js'), process.execArgv]`,
    'b.js': "module.exports = 'plain'",
  })
  expect(await warmRuns(run)).toEqual(shared(['plain', 'hooked', []]))
})

test('a module in the sandbox is read in every run', async () => {
  const run = projectWith({
    'a.cjs': `module.exports = ({ dir }) => {
      require('node:fs').writeFileSync('made.cjs', 'module.exports = ' + process.hrtime.bigint() + 'n')
      return require(dir + '/made.cjs') + 'n' === require('node:fs').readFileSync('made.cjs', 'utf8').slice(17) }`,
  })
  expect(await warmRuns(run, { backend: 'real' })).toEqual(shared(true))
})

describe('a sweep finds what it would with a new process for every run', () => {
  const store = (header, exported) => `${header}
    let isBroken = false
    ${exported} async () => {
      await atomically('a', 'first').catch(() => { isBroken = true })
      await extra.outputFile('b', 'second').catch(() => {})
      if (isBroken) throw new Error('the store is read-only')
    }`
  const imports = "import extra from 'fs-extra'; import atomically from 'write-file-atomic'"
  const requires = "const extra = require('fs-extra'), atomically = require('write-file-atomic')"

  test.each([
    ['a.cjs', store(requires, 'module.exports =')],
    ['a.mjs', store(imports, 'export default')],
    ['a.ts', store(imports, 'export default')],
  ])('%s', async (file, source) => {
    const scenario = fromInput({ run: projectWith({ [file]: source }), sweep: { ops: ['write'], errors: ['EIO'] } })
    const summaryOf = async (options) => {
      const { findings, map } = await runOrSweep(scenario, { jobs: 1, ...options })
      const cells = map.flatMap((row) => row.cells.map(({ fault, status }) => `${fault}: ${status}`))
      return { cells, findings: findings.map(({ kind, location, count }) => ({ kind, location, count })) }
    }
    const usual = await summaryOf()
    expect(usual).toEqual(await summaryOf({ newProcessPerRun: true }))
    expect(usual.findings).toMatchObject([{ kind: 'data-loss' }])
  })
})

test('state that cannot be put back is noticed, and the sweep is made again with new processes', async () => {
  const run = moduleWith(`import events from 'node:events'
    export default () => {
      try { fs.writeFileSync('a', 'first') } catch { events.defaultMaxListeners = 11 }
      try { fs.writeFileSync('b', 'second') } catch {}
      if (events.defaultMaxListeners === 11) throw new Error('read-only')
    }`)
  const report = await sweep({ run, sweep: { ops: ['open'] } }, { jobs: 1 })
  expect(report.findings).toMatchObject([{ kind: 'data-loss', path: 'b' }])
})

test('calls whose number varies by itself do not cost a process for each run', async () => {
  const log = `${folderWith({})}/processes`
  const run = moduleWith(`export default () => {
      fs.appendFileSync(${JSON.stringify(log)}, process.pid + '\\n')
      const runs = fs.readFileSync(${JSON.stringify(log)}, 'utf8').split('\\n').length
      for (let look = 0; look < runs; look++) fs.existsSync('none')
      for (const name of 'abcd') fs.mkdirSync(name)
    }`)
  await sweep({ run, sweep: { ops: ['mkdir'] }, checks: { ignore: ['outside-write'] } }, { jobs: 1 })
  const processes = fs.readFileSync(log, 'utf8').trim().split('\n')
  expect(processes.length).toBeGreaterThan(7)
  expect(new Set(processes).size).toBeLessThanOrEqual(5)
})

test('a function whose state a fault spoils does not pass', async () => {
  let failure = null
  const run = ({ dir }) => {
    try {
      fs.writeFileSync(`${dir}/a`, 'text')
    } catch (error) {
      failure = error
    }
    if (failure) throw failure
  }
  expect(await sweep({ run })).toMatchObject({ status: 'failed', reason: expect.stringContaining('keeps state') })
})
