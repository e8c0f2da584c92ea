import { describe, expect, test } from 'vitest'
import { runScenario, sweep } from '../../../src/index.ts'
import { kindsOf } from '../../support/folder.ts'
import { lacksBackend } from '../../support/needs.ts'
import { lineScenario, lineServer } from '../../support/servers.ts'

const BACKENDS = ['memfs', 'real', ...((await lacksBackend('ptrace')) ? [] : ['ptrace'])]
const WRITES = { ops: 'write', errors: 'EIO' }

describe.each(BACKENDS)('on %s', (backend) => {
  test('a server that acknowledges a failed write loses data, though it logs the error', async () => {
    const { findings } = await sweep({ ...lineScenario('always-ok'), backend, sweep: WRITES })
    const loss = findings.find(({ kind }) => kind === 'data-loss')
    expect(loss).toMatchObject({ severity: 'error', stderr: expect.stringContaining('server: cannot save') })
    expect(loss.stack[0]).toContain('line-server.mjs:12:')
  })

  test("the client's checkpoints fall between the server's calls", async () => {
    const sweepOf = (...habits) => sweep({ ...lineScenario(...habits), backend, sweep: { halt: 'power-loss' } })
    const notes = [expect.stringContaining('not checked: whether the server replies before')]
    expect(await sweepOf()).toMatchObject({ status: 'passed', findings: [], notes })
    const { findings } = await sweepOf('never-syncs')
    expect(findings.find(({ kind }) => kind === 'not-durable').location).toContain('line-server.mjs:12:')
  })
})

test('a server that refuses, or exits with an error, has reported the fault', async () => {
  for (const habits of [[], ['exits']])
    expect(await sweep({ ...lineScenario(...habits), sweep: WRITES })).toMatchObject({ status: 'passed', findings: [] })
})

test("a mistake in the server's handler is found, and the client's own TypeError is none", async () => {
  const { findings } = await sweep({ ...lineScenario('broken-handler'), sweep: WRITES })
  expect(findings).toMatchObject([{ kind: 'broken-handler', message: expect.stringContaining("reading 'code'") }])
})

test('to exit with an error does not excuse the loss of an operation that was acknowledged before', async () => {
  const faults = [{ op: 'write', nth: 2, error: 'EIO' }]
  const scenario = { ...lineScenario('exits', 'empties'), faults, expect: { outcome: 'error' } }
  expect(kindsOf(await runScenario(scenario))).toEqual(['corrupt'])
})

test('setup may be a server, and expect is about the client', async () => {
  const report = await runScenario({
    files: { log: '' },
    setup: lineServer([], ['first']),
    run: lineServer([], ['second']),
    expect: { result: 'first,second', files: { log: ' first; second;' } },
  })
  expect(report.status).toBe('passed')
})
