import { execFileSync } from 'node:child_process'
import fs from 'node:fs'
import { describe, expect, test } from 'vitest'
import { runScenario, sweep } from '../../src/index.ts'
import { folderWith, kindsOf, moduleWith } from '../support/folder.ts'
import { lacksBackend } from '../support/needs.ts'

const sweepOf = (body, scenario = {}) =>
  sweep({
    files: { in: 'text' },
    sweep: { ops: ['write'], errors: ['ENOSPC'] },
    run: moduleWith(`import { execSync } from 'node:child_process'\nexport default async () => { ${body} }`),
    ...scenario,
  })

const SAVE = "fs.writeFileSync('out', Buffer.from('text'))"
const ON_THE_ERROR_PATH = `try { ${SAVE} } catch { execSync('cat in || true') }`

describe.skipIf(await lacksBackend('ptrace'))('where ptrace works', () => {
  test.each([
    ['a child process', `${SAVE}; execSync('echo text > other || true')`],
    ['a child process', ON_THE_ERROR_PATH],
    [
      'a worker',
      `const worker = new (await import('node:worker_threads')).Worker("const fs = require('fs'); try { ${SAVE} } catch {}", { eval: true })
       await new Promise((resolve) => worker.on('exit', resolve))`,
    ],
  ])('a sweep moves to it for %s, and says so', async (who, body) => {
    const report = await sweepOf(body)
    expect([report.backend, report.notes[0], kindsOf(report)]).toEqual([
      'ptrace',
      expect.stringMatching(`^swept on ptrace, because .*${who}`),
      ['data-loss'],
    ])
  })

  test.skipIf(Number.parseInt(process.versions.node, 10) < 24)(
    'and for node:sqlite, even if it only reads',
    async () => {
      const report = await sweepOf(`${SAVE}; new (await import('node:sqlite')).DatabaseSync('in').close()`)
      expect(report).toMatchObject({ backend: 'ptrace', notes: [expect.stringContaining('node:sqlite')] })
    },
  )

  test('and for a TypeScript module that starts a child as it loads', async () => {
    const source = `import fs from 'node:fs'; import { execSync } from 'node:child_process'
      execSync('true'); export default (): void => ${SAVE}`
    const run = { module: `${folderWith({ 'a.ts': source })}/a.ts` }
    expect(await sweep({ run, sweep: { ops: ['open'], errors: ['EACCES'] } })).toMatchObject({ backend: 'ptrace' })
  })

  describe.each(['memfs', 'real'])('a sweep on %s by choice', (backend) => {
    test.each([
      ['reads', `${SAVE}; fs.readFileSync('in'); execSync('cat in || true')`],
      ['leaves no trace', `${SAVE}; execSync('echo > spool; rm spool')`],
      ['comes on an error path', ON_THE_ERROR_PATH],
      ['only looks for a file there', `try { ${SAVE} } catch { execSync('test -e in; true') }`],
    ])('is refused when a child %s', async (_, body) => {
      const reason = expect.stringMatching(/a child process .* use the backend ptrace/)
      expect(await sweepOf(body, { backend })).toMatchObject({ status: 'invalid', reason })
    })

    test('goes on when a child keeps out of the sandbox', async () => {
      const notes = [expect.stringContaining('not covered')]
      expect(await sweepOf(`${SAVE}; execSync('date')`, { backend })).toMatchObject({
        status: 'passed',
        backend,
        notes,
      })
    })
  })
})

test('a sweep moves to real for what only memfs lacks', async () => {
  expect(await sweepOf(`${SAVE}; fs.watch('in').close()`)).toMatchObject({ status: 'passed', backend: 'real' })
})

test('a function is refused when a child changes a file that it only read itself', async () => {
  const run = ({ dir }) => {
    fs.readFileSync(`${dir}/in`)
    execFileSync('sh', ['-c', 'printf TEXT > in'], { cwd: dir })
  }
  expect(await sweep({ files: { in: 'text' }, backend: 'real', run })).toMatchObject({ status: 'invalid' })
})

describe.each(['memfs', 'real', 'ptrace'])("the loader's own calls are not the workload's on %s", (backend) => {
  test.for(['idle.mts', 'idle.cts'])('%s', async (file, { skip }) => {
    skip(await lacksBackend(backend))
    const source = `export default (): void => {} // ${Math.random()} is in no cache, so the compiler must start`
    const run = { module: `${folderWith({ [file]: source, 'tsconfig.json': '{}' })}/${file}` }
    const { trace, notes } = await runScenario({ run, backend }, { trace: true })
    expect({ trace, notes }).toEqual({ trace: [] })
  })
})
