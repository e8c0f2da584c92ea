import fs from 'node:fs'
import { describe, expect, test } from 'vitest'
import { createEngine } from '../../../src/backends/backends.ts'
import { runScenario } from '../../../src/index.ts'
import { fromInput } from '../../../src/library/input.ts'
import { reportOf } from '../../support/cli.ts'
import { folderWith } from '../../support/folder.ts'
import { lacksBackend } from '../../support/needs.ts'

const lacksPtrace = await lacksBackend('ptrace')

describe.each(['memfs', 'ptrace'])('on %s', (backend) => {
  test.skipIf(backend === 'ptrace' && lacksPtrace).each([
    [
      'a.cjs',
      'console.log(require.main === module, process.argv.slice(2).join(), process.env.A)',
      { stdout: 'true x,007 b\n' },
    ],
    ['a.mjs', 'await new Promise((done) => setTimeout(done, 400)); process.exitCode = 3', { exitCode: 3 }],
    ['a.mjs', 'await new Promise(() => {})', { exitCode: 13 }],
    ['a.mts', 'await new Promise<void>(() => {})', { exitCode: 13 }],
    ['a.mts', 'const code: number = await Promise.resolve(4); process.exit(code)', { exitCode: 4 }],
    [
      'a.cjs',
      "process.on('exit', (code) => require('fs').writeFileSync('last', String(code))); process.exit(2)",
      { exitCode: 2, files: { last: '2' } },
    ],
    [
      'a.cjs',
      "process.once('beforeExit', () => require('fs').writeFile('late', 'text', () => {}))",
      { files: { late: 'text' } },
    ],
    [
      'a.mjs',
      "await Promise.reject(Object.assign(new Error('no'), { code: 'EIO' }))",
      { exitCode: 1, error: 'EIO', stderr: { contains: 'Error: no' } },
    ],
    ['tool', '#!/usr/bin/env node\nprocess.stdin.pipe(process.stdout)', { stdout: 'input' }],
  ])('%s ends as under node: %s', async (name, source, wanted) => {
    const run = {
      script: `${folderWith({ [name]: source })}/${name}`,
      args: ['x', '007'],
      env: { A: 'b' },
      stdin: 'input',
    }
    const report = await runScenario({ backend, run, expect: { exitCode: 0, ...wanted } })
    expect(report).toMatchObject({ status: 'passed' })
  })
})

test('a script is swept with its lines and a copy of the files that it names, and its findings replay', async () => {
  const cwd = folderWith({
    'in.txt': 'some text',
    'cli.js': `const fs = require('fs')
    function main([file]) {
      const text = fs.readFileSync(file)
      const fd = fs.openSync(file + '.copy', 'w')
      fs.writeSync(fd, text)
    }
    if (require.main === module) main(process.argv.slice(2))`,
  })
  const { scenarios } = await reportOf(cwd, ['sweep', '--ops', 'write', '--save', 'found', 'cli.js', '--', 'in.txt'])
  expect(scenarios[0].findings).toMatchObject([{ kind: 'data-loss', location: 'cli.js:5:10' }])
  expect(fs.readdirSync(cwd)).toEqual(['cli.js', 'found', 'in.txt'])
  expect((await reportOf(`${cwd}/found`, ['run', '.'])).scenarios[0].findings[0].id).toBe(scenarios[0].findings[0].id)
})

test('a script that ends by itself shares its process with the next run', async () => {
  const cwd = folderWith({ 'a.cjs': "require('fs').writeFileSync('a', 'text'); console.log(process.pid)" })
  const engine = await createEngine('memfs', fromInput({ run: { script: `${cwd}/a.cjs` } }).config)
  const request = { faults: [], limits: {}, seed: 1, warm: true }
  const { stdout } = await engine.run(request)
  expect(await engine.run(request).finally(() => engine.close())).toMatchObject({ exitCode: 0, stdout })
})

test('a script has its own name and arguments in a shared process too', async () => {
  const cwd = folderWith({ 'a.mjs': "import { argv } from 'node:process'; console.log(argv.slice(1).join())" })
  const engine = await createEngine('memfs', fromInput({ run: { script: `${cwd}/a.mjs`, args: 'x' } }).config)
  const request = { faults: [], limits: {}, seed: 1, warm: true }
  const runs = [await engine.run(request), await engine.run(request).finally(() => engine.close())]
  expect(runs.map(({ stdout }) => stdout)).toEqual(Array(2).fill(`${cwd}/a.mjs,x\n`))
})

test('a program that is run as a module has its own name, and a module does not pass for the main file', async () => {
  const print = 'console.log(process.argv[1] === import.meta.filename)'
  const cwd = folderWith({ 'cli.mjs': `${print}; process.exit()`, 'lib.mjs': `export default () => ${print}` })
  for (const [name, stdout] of Object.entries({ 'cli.mjs': 'true\n', 'lib.mjs': 'false\n' }))
    expect(await runScenario({ run: { module: `${cwd}/${name}` }, expect: { stdout } })).toMatchObject({
      mismatches: [],
    })
})
