import { describe, expect, test } from 'vitest'
import { createPtraceEngine } from '../../../src/backends/ptrace/ptrace-engine.ts'
import { fromInput } from '../../../src/library/input.ts'
import { runOrSweep } from '../../../src/sweep/run-scenario.ts'
import { lacksBackend, lacksProgram } from '../../support/needs.ts'

const TEXT = 'line\n'.repeat(2000)
const GIT = 'git -c user.name=a -c user.email=a'

const PROGRAMS = [
  ['sort', { files: { text: TEXT }, run: { command: ['sort', '-u', '-o', 'text', 'text'] } }],
  ['gzip', { files: { text: TEXT }, run: { command: ['gzip', 'text'] } }],
  ['cp', { files: { 'a/1': TEXT, 'a/2': '' }, run: { command: 'cp -r a b; cat missing b/1 > c; rm -r a' } }],
  [
    'git',
    {
      setup: { command: `git init -q && ${GIT} commit -q --allow-empty -m one && git tag one` },
      run: { command: ['git', 'pack-refs', '--all'] },
    },
  ],
]

// A detailed map shows the trace of every run, so each of its runs stops at every call.
describe.skipIf(await lacksBackend('ptrace'))('a sweep that stops less often gives the same verdict', () => {
  for (const [program, input] of PROGRAMS) {
    test.skipIf(lacksProgram(program))(program, async () => {
      const summaryOf = async (options) => {
        const { findings, map, sweep } = await runOrSweep(fromInput({ ...input, sweep: true }), options)
        const cells = map.flatMap(({ cells }) => cells.map(({ fault, status, kinds }) => [fault, status, kinds]))
        return { sweep, cells, findings: findings.map(({ id, severity, count }) => [id, severity, count]).sort() }
      }
      const usual = await summaryOf({})
      expect(usual).toEqual(await summaryOf({ detailedMap: true }))
      expect(usual.findings).not.toEqual([])
    })
  }
})

test.skipIf(await lacksBackend('ptrace'))('the results that are not waited for are the real ones', async () => {
  const command = 'cat a/missing no/folder a/file/below dangling a/file; ls a nowhere; echo > a/missing; cat a/missing'
  const { config } = fromInput({ files: { 'a/file': 'x', dangling: { symlink: 'nothing' } }, run: { command } })
  const engine = createPtraceEngine(config)
  const callsOf = async (more) => {
    const { trace } = await engine.run({ faults: [], limits: {}, seed: 0, ...more })
    return trace.flatMap(({ op, path, error }) => (op === 'open' || op === 'close' ? `${op} ${path} ${error}` : []))
  }
  const whole = await callsOf({})
  expect(await callsOf({ traceIsFor: 'verdict' })).toEqual(whole)
  expect(whole).toEqual(expect.arrayContaining(['open a/file/below ENOTDIR', 'open dangling ENOENT']))
  await engine.close()
})
