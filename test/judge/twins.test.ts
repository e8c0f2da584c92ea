// Each file of fixtures/twins has a workload with one planted bug, and its corrected twin.

import { describe, expect, test } from 'vitest'
import { loadScenarios, runScenario } from '../../src/index.ts'
import { fromInput } from '../../src/library/input.ts'
import { runOrSweep } from '../../src/sweep/run-scenario.ts'
import { folderWith, ROOT } from '../support/folder.ts'
import { lacksBackend } from '../support/needs.ts'

function runOf(file, name) {
  const path = `${ROOT}/fixtures/twins/${file}`
  return file.endsWith('.sh') ? { command: ['sh', path, name] } : { module: path, export: name }
}

const LACKS = { ptrace: await lacksBackend('ptrace'), strace: await lacksBackend('strace') }

const TWINS = [
  ...['memfs', 'real'].map((backend) => ({
    file: 'dir-leak.mjs',
    kind: 'fd-leak',
    line: 7,
    message: 'a Dir of inbox',
    backend,
    files: { 'inbox/a': 'text' },
  })),
  ...['ptrace', 'strace'].map((backend) => ({
    file: 'filter.sh',
    kind: 'wrong-result',
    message: 'but printed',
    backend,
    files: { 'in.txt': 'some text' },
  })),
  { file: 'child-crash.sh', kind: 'crash', message: 'sh was killed by SIGSEGV', backend: 'ptrace' },
  { file: 'child-crash.sh', kind: 'crash', message: 'a child process was killed by SIGSEGV', backend: 'strace' },
  {
    file: 'not-atomic.mjs',
    kind: 'not-atomic',
    line: 7,
    message: 'old content is gone',
    files: { 'notes.txt': 'my notes' },
  },
  { file: 'unseen-io.mjs', kind: 'data-loss', message: 'saved', needs: 'ptrace' },
  { file: 'spent-input.mjs', kind: 'data-loss', line: 7, message: 'log was read and removed', files: { log: 'text' } },
  { file: 'kept-state.mjs', kind: 'data-loss', line: 20, message: 'data is missing' },
  { file: 'stamped-log.mjs', kind: 'data-loss', line: 11, message: 'but at least' },
  { file: 'wrong-mode.mjs', kind: 'wrong-mode', line: 7, message: 'key has mode 644, not 600' },
  { file: 'broken-handler.mjs', kind: 'broken-handler', line: 10, message: 'surfaced as TypeError' },
]

describe.each(TWINS)('$file $backend', ({ file, kind, line, message, needs, ...scenario }) => {
  const sweepOf = (name, options = {}) =>
    runOrSweep(fromInput({ ...scenario, run: runOf(file, name), sweep: true }), options)

  const testHere = test.skipIf(LACKS[needs ?? scenario.backend])

  testHere(`has a ${kind}, whose saved scenario fails`, async () => {
    const { status, findings } = await sweepOf('buggy', { save: folderWith() })
    const errors = findings.filter(({ severity, origin }) => severity === 'error' && origin === 'workload')
    expect([status, ...new Set(errors.map((error) => error.kind))]).toEqual(['failed', kind])
    expect(errors[0].message).toContain(message)
    if (line) expect(errors[0].location).toContain(`${file}:${line}:`)
    const [saved] = await loadScenarios(errors[0].saved)
    expect(await runScenario(saved)).toMatchObject({ status: 'failed', mismatches: [{ actual: [kind] }] })
  })

  testHere('is clean once corrected', async () => {
    const { status, findings } = await sweepOf('corrected')
    expect([status, ...findings.filter(({ origin }) => origin === 'workload')]).toEqual(['passed'])
  })
})
