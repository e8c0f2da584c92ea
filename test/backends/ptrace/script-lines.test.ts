import path from 'node:path'
import { describe, expect, test } from 'vitest'
import { folderWith } from '../../support/folder.ts'
import { lacksBackend } from '../../support/needs.ts'
import { runScenario, sweep } from '../../support/patient.ts'

const HEADS = {
  cjs: "const fs = require('node:fs'), fsp = require('node:fs/promises'), ignore = () => {}",
  mjs: "import * as fs from 'node:fs'; import * as fsp from 'node:fs/promises'; const ignore = () => {}",
}

/** Each statement writes a file named after its key, and ignores a failure. */
const WRITERS = {
  sync: "try { fs.writeFileSync('sync', 'text') } catch {}",
  callback: "fs.writeFile('callback', 'text', ignore)",
  promise: "fsp.writeFile('promise', 'text').catch(ignore)",
  handle: "fsp.open('handle', 'w').then((file) => file.write('text').catch(ignore).then(() => file.close()))",
  stream: "fs.createWriteStream('stream').on('error', ignore).end('text')",
}

const STARTERS = {
  child: (file) => `require('node:child_process').fork(${JSON.stringify(file)}, { env: {} })`,
  worker: (file) => `new (require('node:worker_threads').Worker)(${JSON.stringify(file)}, { execArgv: [] })`,
}

const fileWith = (name, lines) => path.join(folderWith({ [name]: lines.join('\n') }), name)
/** The first of `lines` is line 2. */
const work = (lines, extension = 'cjs') => fileWith(`work.${extension}`, [HEADS[extension], ...lines])
const started = (how, file) => ({ script: fileWith('main.cjs', [STARTERS[how](file)]) })
const asCommand = (file) => ({ command: [process.execPath, file] })
const lineOf = ({ location }) => Number(/work\.[cm]js:(\d+):/.exec(location)?.[1])
const causesOf = (findings) => new Set(findings.map(({ cause }) => cause)).size
const ON_PTRACE = { backend: 'ptrace' }

describe.skipIf(await lacksBackend('ptrace'))('Node code under ptrace', () => {
  test.each([
    ['a child', 'cjs', (file) => started('child', file)],
    ['a worker', 'mjs', (file) => started('worker', file)],
    ['a command', 'mjs', asCommand],
    ['a shell', 'cjs', (file) => ({ command: `NODE_OPTIONS=--no-warnings '${process.execPath}' '${file}'; true` })],
  ])('has the line of each sort of call in %s (%s)', async (_, extension, runOf) => {
    const names = Object.keys(WRITERS)
    const { findings } = await runScenario(
      {
        run: runOf(work(Object.values(WRITERS), extension)),
        faults: names.map((name) => ({ op: 'write', path: name, error: 'ENOSPC' })),
      },
      ON_PTRACE,
    )
    expect(Object.fromEntries(findings.map((finding) => [finding.path, lineOf(finding)]))).toEqual(
      Object.fromEntries(names.map((name, index) => [name, index + 2])),
    )
  })

  test.each([
    ['mkdir', 'a', "fsp.mkdir('a/b', { recursive: true })"],
    ['write', 'copy', "fsp.copyFile('given', 'copy')"],
    ['rename', 'given', "fsp.rename('given', 'moved')"],
    ['readdir', '.', "fsp.readdir('.')"],
    ['readdir', '.', "fsp.opendir('.').then((dir) => dir.read().finally(() => dir.close()))"],
    ['read', 'given', "fsp.readFile('given')"],
    ['close', 'given', "fsp.open('given').then((file) => file.close())"],
    ['unlink', 'given', "fsp.rm('given')"],
  ])('has the line of a failed %s of %s among other calls: %s', async (op, file, call) => {
    const lines = ["fs.stat('given', ignore)", `${call}.catch(process.abort)`, "fs.access('.', ignore)"]
    const { findings } = await runScenario({
      files: { given: 'text' },
      run: asCommand(work(lines)),
      faults: { op, path: file, error: 'EIO' },
    })
    expect(findings.map(lineOf)).toEqual([3])
  })

  test('has a cause for each line that loses one file', async () => {
    const append = "try { fs.appendFileSync('log', 'text') } catch {}"
    const run = started('child', work([`function one() { ${append} }`, `function two() { ${append} }`, 'one(), two()']))
    const { findings } = await sweep({ run, sweep: { ops: 'write', errors: 'EIO' } })
    expect(findings.map(({ stack }) => stack.map((location) => lineOf({ location }))).sort()).toEqual([
      [2, 4],
      [3, 4],
    ])
    expect(causesOf(findings)).toBe(2)
  })

  test('points at a call whose promise is put in a list', async () => {
    const lines = ['await Promise.all([', "  fsp.writeFile('out', 'text'),", ']).catch(process.abort)']
    const { findings } = await runScenario({
      run: asCommand(work(lines, 'mjs')),
      faults: { op: 'write', error: 'EIO' },
    })
    expect(findings.map(lineOf)).toEqual([3])
  })

  test('points at the callback that drops an error, and not at one that only read the file', async () => {
    const lines = [
      "async function save(file, done) { await null; fs.writeFile(file, 'text', done) }",
      "fs.readFile('given', (error) =>",
      "  save('out', (error) => {}))",
    ]
    const { findings } = await runScenario({
      files: { given: 'text' },
      run: asCommand(work(lines)),
      faults: { op: 'write', error: 'EIO' },
    })
    expect(findings.map(lineOf)).toEqual([4])
  })

  test('points at the line that made a stream, and not at the one that feeds it', async () => {
    const lines = [
      "const out = fs.createWriteStream('out').on('error', ignore)",
      "out.on('ready', () => out.end('text'))",
    ]
    const { findings } = await runScenario({ run: asCommand(work(lines)), faults: { op: 'write', error: 'EIO' } })
    expect(findings.map(lineOf)).toEqual([2])
  })

  test('has the lines of a leak and of a write outside the sandbox in a worker', async () => {
    const outside = JSON.stringify(`${folderWith()}/log`)
    const lines = [
      "const fd = fs.openSync('out', 'w')",
      `fs.appendFileSync(${outside}, 'text')`,
      "try { fs.writeSync(fd, 'text'), fs.closeSync(fd) } catch {}",
    ]
    const start = `new (require('node:worker_threads').Worker)(${JSON.stringify(work(lines))}, { trackUnmanagedFds: false })`
    const module = fileWith('main.cjs', [`module.exports = () => require('node:events').once(${start}, 'exit')`])
    const { findings } = await sweep({ run: { module }, sweep: { ops: 'write', errors: 'EIO' } })
    expect(Object.fromEntries(findings.map((each) => [each.kind, lineOf(each)]))).toEqual({
      'data-loss': 4,
      'fd-leak': 2,
      'outside-write': 3,
    })
  })

  test('does not blame a handler for the error that libuv hides after a short write', async () => {
    const lines = [
      "const save = (fd) => new Promise((resolve, reject) => fs.write(fd, 'text', (e) => (e ? reject(e) : resolve())))",
      "try { await Promise.all([save(fs.openSync('out', 'w')), fsp.readFile('given')]) } catch {}",
    ]
    const { findings } = await runScenario({
      files: { given: 'text' },
      run: asCommand(work(lines, 'mjs')),
      faults: [
        { op: 'write', nth: 1, short: 2 },
        { op: 'write', nth: 2, error: 'EIO' },
      ],
    })
    expect(findings.map(lineOf)).toEqual([2])
  })

  test.each([
    ['child', (file) => started('child', file)],
    ['command', asCommand],
  ])('has the lines of what a kill of a %s leaves', async (_, runOf) => {
    const run = runOf(work(["fs.writeFileSync('a', 'new')", "fs.writeFile('b', 'new', ignore)"]))
    const { findings } = await sweep({ files: { a: 'old', b: 'old' }, run, sweep: { halt: 'kill' } })
    expect(findings.map(lineOf).sort()).toEqual([2, 3])
  })

  test('is judged by a run that has nothing preloaded', async () => {
    const run = asCommand(work([WRITERS.sync, "console.error(process.env.NODE_OPTIONS ?? 'no options')"]))
    const { findings } = await runScenario({ run, faults: { op: 'write', error: 'EIO' } })
    expect(findings.map((finding) => [lineOf(finding), finding.stderr])).toEqual([[2, 'no options']])
  })

  test('keeps its finding under its former id where the announcer cannot load', async () => {
    const file = work([WRITERS.sync])
    const faults = { op: 'write', error: 'EIO' }
    const [located] = (await runScenario({ run: asCommand(file), faults })).findings
    const command = [process.execPath, '--no-experimental-require-module', file]
    const [bare] = (await runScenario({ run: { command }, faults })).findings
    expect([lineOf(located), lineOf(bare)]).toEqual([2, Number.NaN])
    expect(bare).toMatchObject({ kind: located.kind, id: located.formerId })
  })
})
