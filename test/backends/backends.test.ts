import { expect, test } from 'vitest'
import { backendsWith, checkBackend, defaultBackend } from '../../src/backends/backends.ts'

test('backends are found by what they can do, the preferred one first', async () => {
  expect(backendsWith('command')).toEqual(['ptrace', 'strace'])
  expect(backendsWith('sourceLines', 'usesDisk')).toEqual(['real'])
  expect(backendsWith('seesAllIo', 'refusesWrites')).toEqual(['ptrace'])
  expect(await defaultBackend('module')).toBe('memfs')
})

test.each([
  ['memfs', { workload: { type: 'command' } }, 'cannot run a command', ['ptrace', 'strace']],
  ['ptrace', { workload: { type: 'function' } }, 'cannot run a function', ['memfs', 'real']],
  ['strace', { workload: { type: 'module' }, mounts: [{}] }, 'does not support sandbox.mounts', ['memfs', 'real']],
])('%s refuses %j, and names the backends that can', (backend, config, says, otherBackends) => {
  expect(() => checkBackend(backend, config)).toThrow(
    expect.objectContaining({ message: expect.stringContaining(says), otherBackends }),
  )
})
