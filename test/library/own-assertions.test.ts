import assert from 'node:assert'
import fs from 'node:fs'
import fsp from 'node:fs/promises'
import { chai, expect, test } from 'vitest'
import { sweep, withFaults } from '../../src/index.ts'
import { kindsOf, moduleWith } from '../support/folder.ts'

const FULL = { faults: { op: 'write', error: 'ENOSPC' } }
const save = (dir) => fsp.writeFile(`${dir}/a`, 'text')

function checkSaved(dir) {
  assert.equal(fs.readFileSync(`${dir}/a`, 'utf8'), 'text')
}

expect.extend({ toBeNothing: () => ({ pass: false, message: () => 'it is something' }) })

test.each([
  ['expect', () => expect(1).toBe(2), 'expected 1 to be 2'],
  ['rejects', ({ dir }) => expect(save(dir)).rejects.toThrow(/WRONG/), 'WRONG'],
  ['resolves', ({ dir }) => expect(save(dir)).resolves.toBe(1), 'instead of resolving'],
  ['rejects on success', () => expect(Promise.resolve()).rejects.toThrow(), 'instead of rejecting'],
  ['a custom matcher', () => expect(1).toBeNothing(), 'it is something'],
  ['Chai', () => chai.assert.isTrue(false), 'expected false to be true'],
  ["Jest's kind", () => Promise.reject(Object.assign(new Error('Received: 1'), { matcherResult: {} })), 'Received'],
  ['node:assert', () => assert.ok(false, 'not so'), 'not so'],
  ['assert.rejects', ({ dir }) => assert.rejects(save(dir), { code: 'EIO' }), 'EIO'],
  ['a helper', ({ dir }) => save(dir).catch(() => checkSaved(dir)), 'text'],
  [
    'a named function',
    async function body({ dir }) {
      await save(dir).catch(() => undefined)
      assert.fail('not so')
    },
    'not so',
  ],
  ['a callback', () => new Promise(() => setTimeout(() => expect(1).toBe(2))), 'expected 1 to be 2'],
  [
    'a cause',
    () =>
      Promise.resolve(1)
        .then(assert.ifError)
        .catch((cause) => Promise.reject(new Error('wrapped', { cause }))),
    'ifError',
  ],
])('a failed assertion of the test rejects withFaults: %s', async (_, use, message) => {
  await expect(withFaults(FULL, use)).rejects.toThrow(message)
})

test('an assertion in another file is the outcome of that code', async () => {
  const { module } = moduleWith("import assert from 'node:assert'; export default () => assert.fail('bad state')")
  const { default: act } = await import(module)
  expect(await withFaults({}, () => act())).toMatchObject({ outcome: 'error', error: { code: 'ERR_ASSERTION' } })
})

test('so is one in a function beside the test that met the fault', async () => {
  function readAll(file) {
    const fd = fs.openSync(file)
    const count = fs.readSync(fd, Buffer.alloc(4))
    fs.closeSync(fd)
    assert.equal(count, 4)
  }
  const options = { files: { a: 'text' }, faults: { op: 'read', short: 1 } }
  const run = await withFaults(options, ({ dir }) => readAll(`${dir}/a`))
  expect(run).toMatchObject({ outcome: 'error', error: { code: 'ERR_ASSERTION' } })
})

test('in a sweep, a failed assertion of the test does not pass in silence for a reported error', async () => {
  const run = async ({ dir }) => {
    await save(dir).catch(() => undefined)
    expect(fs.readFileSync(`${dir}/a`, 'utf8')).toBe('text')
  }
  const report = await sweep({ run, sweep: { ops: ['write'], errors: ['EIO'] } })
  expect(kindsOf(report)).toEqual(['verify-failed (warning)'])
})
