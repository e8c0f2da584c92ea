import fs from 'node:fs'
import net from 'node:net'
import { describe, expect, onTestFinished, test } from 'vitest'
import { createEngine } from '../../../src/backends/backends.ts'
import { fromInput } from '../../../src/library/input.ts'
import { folderWith, moduleWith } from '../../support/folder.ts'

/** Makes two runs that may share a process, and returns what a check could see of each. */
async function twoRuns(scenario, { warm = true } = {}) {
  const { config } = fromInput(scenario)
  const engine = await createEngine(scenario.backend ?? 'memfs', config)
  onTestFinished(() => engine.close())
  const next = () => engine.run({ faults: [], limits: {}, seed: 1, warm })
  const runs = [await next(), await next()]
  const seen = runs.map(({ outcome, error, exitCode, stdout, trace, changes }) => ({
    outcome,
    message: error?.message,
    exitCode,
    stdout,
    calls: trace.map(({ op, path }) => `${op} ${path}`),
    changed: [...changes.keys()],
  }))
  return { seen, wasShared: runs[1].wasWarm }
}

const BUSY = `fs.writeFileSync('first', ''); console.log('before')
  const late = () => { console.log('after'); fs.writeFileSync('late', '') }
  fs.writeFile('pending', 'text', late); setInterval(late, 5000); setImmediate(late)`

const ENDINGS = Object.entries({
  'an uncaught exception': "process.nextTick(() => { throw new Error('thrown') }); process.nextTick(late)",
  'an unhandled rejection': "Promise.reject(new Error('one')); Promise.reject(new Error('two'))",
  'an exit': 'try { process.exit(3) } catch { process.exit(4) } finally { late() }',
  'an abort': 'try { process.abort() } catch {} late()',
})

test.each(ENDINGS.flatMap((row) => ['memfs', 'real'].map((backend) => [...row, backend])))(
  'after %s (%#), the process makes the same run as a new one',
  async (_, ending, backend) => {
    const run = moduleWith(`export default () => { ${BUSY}; ${ending} }`)
    const { seen } = await twoRuns({ run, backend }, { warm: false })
    expect(seen[0].changed).not.toContain('late')
    expect(await twoRuns({ run, backend })).toEqual({ seen, wasShared: true })
  },
)

test.each(ENDINGS.slice(0, 3).flatMap((row) => ['a.cjs', 'a.mjs'].map((file) => [...row, file])))(
  'so does that of a script after %s (%#)',
  async (_, ending, file) => {
    const source = `const fs = process.getBuiltinModule('fs'); ${BUSY}; ${ending}`
    const run = { script: `${folderWith({ [file]: source })}/${file}` }
    const { seen } = await twoRuns({ run }, { warm: false })
    expect(seen[0].outcome).toBe('error')
    expect(await twoRuns({ run })).toEqual({ seen, wasShared: true })
  },
)

test('a timer that outlasts the function costs no process', async () => {
  const run = moduleWith('export default () => void setInterval(() => {}, 50)')
  expect(await twoRuns({ run })).toMatchObject({
    seen: [{ outcome: 'success' }, { outcome: 'success' }],
    wasShared: true,
  })
})

test('a crash in the middle of an import does not keep the next run from importing', async () => {
  const folder = folderWith({
    'a.mjs': `import fs from 'node:fs'
      export default async ({ args }) => {
        if (!fs.existsSync(args.mark)) {
          fs.writeFileSync(args.mark, '')
          setImmediate(() => { throw new Error('thrown') })
        }
        await import('./b.mjs')
      }`,
    'b.mjs': '',
  })
  const runs = await twoRuns({ run: { module: `${folder}/a.mjs`, args: { mark: `${folder}/mark` } } })
  expect(runs).toMatchObject({ seen: [{ outcome: 'crash' }, { outcome: 'success' }], wasShared: true })
})

test.each([
  ['a write that blocks', "fs.writeFileSync(outside + '/late', '')"],
  ['a write by callback', "fs.writeFile(outside + '/late', '', () => {})"],
  ['a write by promise', "fsp.writeFile(outside + '/late', '')"],
  ['a write to an open file', "fs.writeSync(fd, 'late')"],
  ['a child', "cp.spawn('touch', [outside + '/late'])"],
  ['a child that blocks', "cp.spawnSync('touch', [outside + '/late'])"],
  ['a connection', "net.connect(outside + '/socket')"],
  ['output past the streams', "Object.getPrototypeOf(process.stdout).write.call(process.stdout, 'late')"],
  ['a loop of calls', 'for (;;) try { fs.rmSync(outside, { recursive: true }) } catch {}'],
  ['a loop without calls', 'for (;;);'],
])('after an exit, %s has no effect', async (_, late) => {
  const outside = folderWith({ open: '' })
  let connections = 0
  const server = net.createServer(() => connections++).listen(`${outside}/socket`)
  onTestFinished(() => void server.close())
  const run = moduleWith(`import cp from 'node:child_process'; import net from 'node:net'
    export default () => {
      const outside = ${JSON.stringify(outside)}, fd = fs.openSync(outside + '/open', 'w')
      try { process.exit(3) } finally { ${late} }
    }`)
  const { seen } = await twoRuns({ run })
  expect(seen).toMatchObject([0, 1].map(() => ({ exitCode: 3, stdout: '' })))
  expect([fs.readdirSync(outside).sort(), fs.readFileSync(`${outside}/open`, 'utf8'), connections]).toEqual([
    ['open', 'socket'],
    '',
    0,
  ])
})

test('a crash that leaves a server has the next run in a new process', async () => {
  const run = moduleWith(`import net from 'node:net'
    export default () => { net.createServer().listen('\\0iofault' + process.pid); Promise.reject(new Error('one')) }`)
  expect(await twoRuns({ run })).toMatchObject({ seen: [{ outcome: 'crash' }, { outcome: 'crash' }], wasShared: false })
})

describe('beside a timer that fires after the grace', () => {
  async function runWith(body) {
    const run = moduleWith(`import zlib from 'node:zlib'
      export default () => { const late = setInterval(() => {}, 60_000), save = () => fs.writeFileSync('saved', ''); ${body} }`)
    const engine = await createEngine('memfs', fromInput({ run }).config)
    onTestFinished(() => engine.close())
    const { changes, untested } = await engine.run({ faults: [], limits: {}, seed: 1 })
    return { isSaved: changes.has('saved'), isAlive: untested !== undefined }
  }

  test.each([
    ['a timer', 'setTimeout(save, 30)'],
    ['a timer that holds nothing', 'setTimeout(save, 30).unref()'],
    ['one that is set later', 'zlib.gzip(Buffer.alloc(1e6), () => setTimeout(save, 30).unref())'],
    ['work on the thread pool', 'zlib.gzip(Buffer.alloc(1e6), save)'],
  ])('%s is waited for', async (_, body) => {
    expect(await runWith(body)).toEqual({ isSaved: true, isAlive: true })
  })

  test('a listener is not told that the loop is empty', async () => {
    expect(await runWith("process.on('beforeExit', save)")).toEqual({ isSaved: false, isAlive: true })
  })

  test('nothing is said of it once it is cleared', async () => {
    expect(await runWith("zlib.gzip('', () => clearInterval(late))")).toEqual({ isSaved: false, isAlive: false })
  })
})
