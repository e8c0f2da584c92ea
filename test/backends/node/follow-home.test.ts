import { once } from 'node:events'
import os from 'node:os'
import { Worker } from 'node:worker_threads'
import { expect, test } from 'vitest'
import { withFaults } from '../../../src/index.ts'
import { folderWith, ROOT } from '../../support/folder.ts'

test("os.userInfo() has the sandbox's home during a run, and only then", async () => {
  const before = os.userInfo()
  const { result } = await withFaults({ sandbox: { home: true } }, () => [
    process.env.HOME,
    os.userInfo().homedir,
    os.userInfo({ encoding: 'buffer' }).homedir,
  ])
  expect(result).toEqual([result[0], result[0], Buffer.from(result[0])])
  expect(os.userInfo()).toEqual(before)
})

test('in a worker thread, an os.homedir that was taken earlier follows, and code coverage goes on', async () => {
  const folder = folderWith({
    'thread.mjs': `import { Session } from 'node:inspector/promises'
import os from 'node:os'
import { parentPort } from 'node:worker_threads'
const { homedir } = os
const session = new Session()
session.connect()
await session.post('Profiler.enable')
await session.post('Profiler.startPreciseCoverage', { callCount: true, detailed: true })
const { pick } = await import('./covered.mjs')
pick(true)
const { withFaults } = await import(${JSON.stringify(`${ROOT}/dist/index.js`)})
const { result } = await withFaults({ sandbox: { home: true } }, () => homedir() === process.env.HOME)
const scripts = (await session.post('Profiler.takePreciseCoverage')).result
const { ranges } = scripts.find(({ url }) => url.endsWith('covered.mjs')).functions.at(-1)
parentPort.postMessage({ follows: result, after: homedir(), counts: ranges.map(({ count }) => count) })`,
    'covered.mjs': 'export const pick = (first) => (first ? 1 : 2)',
  })
  const [told] = await once(new Worker(`${folder}/thread.mjs`), 'message')
  expect(told).toEqual({ follows: true, after: os.homedir(), counts: [1, 0] })
})
