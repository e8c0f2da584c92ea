import fs from 'node:fs'
import { expect, onTestFinished, test } from 'vitest'
import { INSPECT } from '../../src/judge/trial.ts'
import { fromInput } from '../../src/library/input.ts'
import { openSession } from '../../src/sweep/session.ts'

const RUN = { workload: 'run' }
const FULL_DISK = { workload: 'run', disturbance: { faults: [{ op: ['write'], path: ['log'], error: 'ENOSPC' }] } }

/** The workload appends `size` bytes to a log, and `inspect` returns each file's size. Both count their runs. */
function executorOf({ size = 1, reads = true } = {}) {
  const counts = { run: 0, inspect: 0 }
  function run({ dir }) {
    counts.run++
    fs.writeFileSync(`${dir}/marker`, 'x')
    fs.appendFileSync(`${dir}/log`, Buffer.alloc(size, 1))
  }
  function inspect({ dir }) {
    counts.inspect++
    return fs.readdirSync(dir).map((name) => `${name} ${fs.statSync(`${dir}/${name}`).size}`)
  }
  const { executor, reference } = openSession(fromInput({ run, ...(reads && { inspect }) }), 'memfs')
  onTestFinished(() => executor.close())
  return { counts, execute: (steps, options = {}) => executor.execute(reference, { steps }, options) }
}

test('each step starts from the tree that the one before it left', async () => {
  const results = await executorOf().execute([RUN, FULL_DISK, RUN, INSPECT])
  expect(results.map(({ run }) => run.outcome)).toEqual(['success', 'error', 'success', 'success'])
  expect(results[3].run.result).toEqual(['log 2', 'marker 1'])
})

test('a step whose tree was too large to keep has the steps before it made again', async () => {
  const size = 2 << 20
  const { execute, counts } = executorOf({ size, reads: false })
  const results = await execute([RUN, RUN, RUN])
  expect(results.map(({ tree }) => tree.get('log').size)).toEqual([size, 2 * size, 3 * size])
  expect(counts.run).toBe(1 + 2 + 3)
})

test('a step that has met its tree comes from the cache, unless it is to be fresh, and a first step never does', async () => {
  const { execute, counts } = executorOf()
  for (const first of [RUN, RUN, FULL_DISK]) await execute([first, INSPECT])
  expect(counts).toEqual({ run: 3, inspect: 2 })
  await execute([RUN, INSPECT], { fresh: true })
  expect(counts).toEqual({ run: 4, inspect: 3 })
})

test('steps that differ in their workload, their faults or the changes that they keep do not share a result', async () => {
  const { execute } = executorOf()
  const after = async (step) => (await execute([RUN, step]))[1].run
  expect([(await after(RUN)).outcome, (await after(FULL_DISK)).outcome]).toEqual(['success', 'error'])
  expect((await after(INSPECT)).result).toEqual(['log 1', 'marker 1'])
  expect((await after({ ...INSPECT, only: ['log'] })).result).toEqual(['log 1'])
})

test('trees that are cut off at other bytes share a result only if the step accepts that', async () => {
  const cutAt = (afterBytes) => ({
    ...RUN,
    disturbance: { faults: [{ ...FULL_DISK.disturbance.faults[0], afterBytes }] },
  })
  const runsWith = async (step) => {
    const { execute, counts } = executorOf({ size: 10 })
    for (const bytes of [3, 5]) await execute([cutAt(bytes), step])
    return counts.run
  }
  expect([await runsWith(RUN), await runsWith({ ...RUN, acceptsAlike: true })]).toEqual([4, 3])
})

test.each([
  [1, 2],
  [2 << 20, 3],
])('with files of %d bytes, three trials of two faults take %d runs', async (size, runs) => {
  const { execute, counts } = executorOf({ size, reads: false })
  const failing = (path) => ({ workload: 'run', disturbance: { faults: [{ op: ['close'], path, error: 'EIO' }] } })
  const faulted = []
  for (const path of ['log', 'marker', 'log'])
    faulted.push((await execute([failing([path])], { traceIsFor: 'verdict' }))[0].run.faultedCalls[0].path)
  expect([faulted, counts.run]).toEqual([['log', 'marker', 'log'], runs])
  await execute([failing(['log'])])
  expect(counts.run).toBe(runs + 1)
})
