import { spawnSync } from 'node:child_process'
import { availabilityOf } from '../../src/backends/backends.ts'
import { hasLandlock } from '../../src/os/landlock.ts'

/** Returns true if tests that need `what` must be skipped. Throws instead if IOFAULT_TEST_NO_SKIPS is set. */
function lacks(what, isThere) {
  if (!isThere && process.env.IOFAULT_TEST_NO_SKIPS) throw new Error(`${what} is missing, and no test may be skipped`)
  return !isThere
}

export const lacksBackend = async (backend) => lacks(backend, (await availabilityOf(backend)).works)

export const findProgram = (name) => spawnSync('sh', ['-c', `command -v ${name}`], { encoding: 'utf8' }).stdout?.trim()

export const lacksProgram = (name) => lacks(name, Boolean(findProgram(name)))

export const lacksLibdw = async () =>
  lacks('libdw', (await import('../../src/backends/ptrace/libdw.ts')).loadLibdw() !== null)

/** Many containers forbid new namespaces, so a test that needs one may be skipped even with IOFAULT_TEST_NO_SKIPS. */
export const canUnshare = (...flags) => spawnSync('unshare', [...flags, 'true']).status === 0

export const lacksLandlock = () => lacks('Landlock', hasLandlock())
