import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { expect, onTestFinished, test } from 'vitest'
import { lacksBackend } from '../../support/needs.ts'
import { runScenario } from '../../support/patient.ts'

test.skipIf(await lacksBackend('ptrace'))(
  'the main thread hears of its own children, but not of each traced call',
  async () => {
    let signals = 0
    const count = () => signals++
    process.on('SIGCHLD', count)
    onTestFinished(() => void process.off('SIGCHLD', count))
    const child = spawn('cat')
    const command = 'dd if=/dev/zero of=out bs=1 count=1000'
    expect(await runScenario({ backend: 'ptrace', run: { command } })).toMatchObject({ status: 'passed' })
    expect(signals).toBeLessThan(20)
    child.stdin.end()
    expect(await once(child, 'exit')).toEqual([0, null])
  },
)
