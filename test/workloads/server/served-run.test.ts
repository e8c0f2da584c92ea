import { expect, test } from 'vitest'
import { exited, timedOut } from '../../../src/run/endings.ts'
import { describeFailure } from '../../../src/run/shorten-paths.ts'
import { servedRun } from '../../../src/workloads/server/served-run.ts'

const run = (ending, more) => ({ ...ending, dir: '/sandbox', trace: [], faultedCalls: [], ...more })
const TERM = ['SIGTERM']
const served = (server, client, signals, more) =>
  servedRun({ server: run(server), client: client && run(client), signals, lastOutput: '', timeoutMs: 2000, ...more })

test.each([
  ['dies of the stop signal', exited(undefined, 'SIGTERM'), exited(0), TERM, 'success'],
  ['exits as a JVM does on it', exited(143), exited(0), TERM, 'success'],
  ['is shut down by its client', exited(0), exited(0), [], 'success'],
  ['refuses a request', exited(0), exited(1), TERM, 'error: the client failed: exit status 1'],
  ['fails as it stops', exited(1), exited(0), TERM, 'error: the server exited with status 1'],
  ['exits with 143 before the stop', exited(143), exited(0), [], 'error: the server exited with status 143'],
  [
    'exits, so that its client is killed',
    exited(2),
    exited(undefined, 'SIGKILL'),
    [],
    'error: the server exited with status 2',
  ],
  ['crashes as it stops', exited(undefined, 'SIGSEGV'), exited(0), TERM, 'crash: the server was killed by SIGSEGV'],
  ['gives up quietly', exited(0), undefined, [], 'error: the server exited with status 0 before it was ready'],
  [
    'never answers',
    exited(0),
    timedOut(2000),
    TERM,
    'hang: the client did not end: it was still running when the timeout of 2s passed',
  ],
])('a server that %s', (_, server, client, signals, expected) => {
  const { outcome, error } = served(server, client, signals)
  expect(error ? `${outcome}: ${error.message}` : outcome).toBe(expected)
})

test('one that ignores the stop signal has not failed, and the report says that it was killed', () => {
  const { outcome, notes } = served(exited(undefined, 'SIGKILL'), exited(0), ['SIGTERM', 'SIGKILL'])
  expect([outcome, notes.slowStop]).toEqual([
    'success',
    'the server was killed, because SIGTERM did not end it within the timeout of 2s',
  ])
})

test('a failure is told with the last lines of both, and of the one that failed last', () => {
  const told = (status) =>
    describeFailure(served(exited(status), { ...exited(1), stderr: 'refused\n' }, TERM, { lastOutput: 'up\ndown\n' }))
  expect(told(0)).toBe('the client failed: exit status 1\nserver: up\nserver: down\nclient: refused')
  expect(told(1)).toBe('the server exited with status 1\nclient: refused\nserver: up\nserver: down')
})

test("the cause of a Go panic is not crowded out by its threads' stacks", () => {
  const stack = `\ngoroutine 1 [running]:\n${'main.open({0x1, 0x2})\n\tmain.go:7 +0x1d\n'.repeat(20)}`
  const lastOutput = `panic: file size too small\n${stack}${stack}`
  expect(describeFailure(served(exited(2), undefined, [], { lastOutput }))).toBe(
    'the server exited with status 2 before it was ready\nserver: panic: file size too small',
  )
})
