import { expect, test } from 'vitest'
import { runScenario } from '../../../../src/index.ts'
import { moduleWith } from '../../../support/folder.ts'

// Node crashes if a request is garbage-collected while Node is reading the list of active requests that holds it.
const COUNT_REQUESTS = `export default async () => {
  const called = (start) => new Promise((resolve) => start((_, value) => resolve(value)))
  await called((done) => fs.writeFile('a', 'text', done))
  await called((done) => fs.readFile('a', done))
  await called((done) => fs.stat('none', done))
  const dir = await called((done) => fs.opendir('.', done))
  await called((done) => dir.read(done))
  await called((done) => dir.close(done))
  await new Promise(setImmediate)
  return process.getActiveResourcesInfo().filter((type) => type.startsWith('FSReq')).length
}`

test.for(['memfs', 'real'])('on %s, a call whose callback has run is no longer an active request', async (backend) => {
  const report = await runScenario({ run: moduleWith(COUNT_REQUESTS), expect: { result: 0 } }, { backend })
  expect(report).toMatchObject({ status: 'passed', backend })
})
