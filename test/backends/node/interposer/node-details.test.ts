// These tests compare the interposer's model of libuv and Node with the real ones, on the same module and faults.
import { expect, test } from 'vitest'
import { createEngine } from '../../../../src/backends/backends.ts'
import { fromInput } from '../../../../src/library/input.ts'
import { contentKey } from '../../../../src/sandbox/tree-changes.ts'
import { workload } from '../../../support/folder.ts'
import { lacksBackend } from '../../../support/needs.ts'

async function endOn(backend, { config, faults, limits }) {
  const engine = await createEngine(backend, config)
  const { outcome, result, changes, fired } = await engine.run({ faults, limits, seed: 1 }).finally(engine.close)
  const tree = Object.fromEntries([...changes].map(([path, entry]) => [path, contentKey(entry ?? undefined)]))
  return { outcome, result, tree, fired }
}

const CASES = [
  ['stats', { op: 'stat', path: 'in', nth: [1, 3], error: 'EPERM' }],
  ['makeDirectories', { op: 'mkdir', error: 'ENOSPC' }],
  ['makeDirectories', { op: 'mkdir', error: 'EROFS' }],
  ['makeDirectories', { op: 'mkdir', error: 'EDQUOT' }],
  ['makeDirectories', { op: 'mkdir', path: ['a', 'c'], error: 'EIO' }],
  ['readErrors', { op: 'read', path: 'size-*', error: 'EIO' }],
  ['copy', { op: 'write', nth: '1..2', error: 'EAGAIN' }],
  ['manyBuffers', { op: 'write', nth: 2, error: 'EIO' }],
  ['manyBuffers', { op: 'write', short: 1001 }],
  ['list', { op: 'readdir', nth: 1, error: 'EACCES' }],
  ['blob', { op: 'read', short: 7 }],
  ['blob', { op: 'open', path: 'in', error: 'EMFILE' }],
  ['blob', { op: 'stat', path: 'in', nth: 1, error: 'EIO' }],
  ['blob', { op: 'stat', path: 'in', nth: 4, error: 'EIO' }],
  ['envFile', { op: 'read', short: 3 }],
  ['envFile', { op: 'read', error: 'EINTR' }],
  ['envFile', { op: 'open', path: 'in', error: 'EACCES' }],
  ['envFile', { op: 'close', path: 'in', error: 'EIO' }],
  ['room', [], { space: '20KiB' }],
  ['duringCopy', { op: ['read', 'write'], delay: '300ms' }],
  ['temporaryDirectory', { op: 'mkdir', delay: '1ms' }],
  ['locks', { op: 'lock', nth: 1, error: 'ENOLCK' }],
  ['askingForWorkingDirectory', []],
  ['workingDirectory', []],
  ['workingDirectory', { op: 'rename', delay: '1ms' }],
]

test.skipIf(await lacksBackend('ptrace')).for(CASES)('%s under %j', async ([name, faults, limits = {}]) => {
  const run = { module: workload('node-details.mjs'), export: name }
  const scenario = fromInput({ files: { in: 'IOFAULT_DETAIL=value' }, run, faults, limits })
  const [memfs, real, kernel] = await Promise.all(
    ['memfs', 'real', 'ptrace'].map((backend) => endOn(backend, scenario)),
  )
  expect(kernel.outcome).toBe(faults.op === 'close' ? 'crash' : 'success')
  expect(kernel.fired).not.toContain(0)
  expect({ memfs, real }).toEqual({ memfs: kernel, real: kernel })
})
