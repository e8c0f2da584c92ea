import { expect, test } from 'vitest'
import { runScenario } from '../../../src/index.ts'
import { moduleWith } from '../../support/folder.ts'

const blockFor200Ms = () => void Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 200)

test.each([
  ['function', () => blockFor200Ms],
  ['module', () => moduleWith(`export default ${blockFor200Ms}`)],
])('a %s that blocks past its timeout is a hang, though it returns', async (_, run) => {
  const [late, inTime] = [
    await runScenario({ run: run(), timeout: 100 }),
    await runScenario({ run: run(), timeout: 10_000 }),
  ]
  expect(late).toMatchObject({ outcome: 'hang', error: { message: expect.stringContaining('timeout of 100ms') } })
  expect(inTime.outcome).toBe('success')
})
