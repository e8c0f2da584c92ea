import { expect, test, vi } from 'vitest'
import { runScenario, sweep } from '../../../src/index.ts'
import { kindsOf } from '../../support/folder.ts'
import { lineScenario, lineServer } from '../../support/servers.ts'

vi.mock('../../../src/backends/ptrace/ptrace-availability.ts', () => ({
  ptraceAvailability: async () => ({ works: false, why: 'it is switched off', remedy: 'none' }),
}))

test.each(['memfs', 'real'])("on %s a Node client's checkpoints still count", async (backend) => {
  const report = await sweep({ ...lineScenario('never-syncs'), backend, sweep: { halt: 'power-loss' } })
  expect(kindsOf(report)).toContain('not-durable (warning)')
})

test('a command may be a server under setup, and a client, but its checkpoints are refused', async () => {
  const { script, client } = lineServer([], ['first'])
  const setup = { command: [process.execPath, script], client }
  const runWith = (command) =>
    runScenario({
      files: { log: '' },
      setup,
      run: { script, client: { command } },
      expect: { files: { log: ' first;' } },
    })
  expect(await runWith('true')).toMatchObject({ status: 'passed' })
  expect((await runWith('touch "$IOFAULT_CHECKPOINT"')).reason).toContain('a client command needs ptrace')
})
