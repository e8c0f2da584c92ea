import { describe, expect, test } from 'vitest'
import { runScenario } from '../../../src/index.ts'
import { moduleWith } from '../../support/folder.ts'

const client = moduleWith.bind(null, 'export default () => undefined')
const IDLE = "setInterval(() => {}, 1000); fs.writeFileSync('up', '')"

describe.each(['memfs', 'real'])('on %s a script', (backend) => {
  const runOf = (source, files, keys) =>
    runScenario({
      backend,
      timeout: '2s',
      run: { script: moduleWith(`${source}; ${IDLE}`).module, ready: { file: 'up' }, client: client(), ...keys },
      expect: { files },
    })

  test('with no listener ends at the stop signal, and its files are kept', async () => {
    expect(await runOf('', { up: '' })).toMatchObject({ status: 'passed', outcome: 'success' })
  })

  test('gets the signal, may clean up, and may then die of it', async () => {
    const source = `process.once('SIGINT', (signal) =>
      fsp.writeFile('saved', signal).then(() => process.kill(process.pid, signal)))`
    const report = await runOf(source, { saved: 'SIGINT' }, { stop: 'int' })
    expect([report.status, report.notes]).toEqual(['passed', undefined])
  })

  test('that ignores the signal is killed after the timeout', async () => {
    const report = await runOf("process.on('SIGTERM', () => {})", { up: '' })
    expect(report).toMatchObject({ status: 'passed', notes: [expect.stringContaining('SIGTERM did not end it')] })
  })
})
