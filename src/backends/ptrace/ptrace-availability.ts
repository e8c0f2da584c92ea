import { createRequire } from 'node:module'
import type { Availability } from '../../run/backend.ts'
import { CannotRun } from '../../run/cannot-run.ts'
import { NOT_LINUX, PTRACE_FORBIDDEN_REMEDY } from '../linux/remedies.ts'
import { PROCESSORS } from './processors/current.ts'
import { createPtraceEngine } from './ptrace-engine.ts'

/** Injects an error into one real write by a shell, and throws if that has no effect. */
async function selfTest(): Promise<void> {
  const engine = createPtraceEngine({
    workload: { type: 'command', command: 'echo x > probe' },
    tree: { fixture: [], files: [], seed: 0 },
    scenarioDir: '/',
    timeoutMs: 10_000,
  })
  const run = await engine.run({ faults: [{ op: ['write'], error: 'EIO' }], limits: {}, seed: 0 })
  if (run.outcome !== 'error' || !run.fired?.[0]) throw new Error('an injected write error had no effect')
}

function loadsKoffi(): boolean {
  try {
    return Boolean(createRequire(import.meta.url)('koffi'))
  } catch {
    return false
  }
}

export async function ptraceAvailability(): Promise<Availability> {
  if (process.platform !== 'linux') return NOT_LINUX
  if (!(process.arch in PROCESSORS)) {
    return { works: false, why: `it needs x86-64 or arm64, and this is ${process.arch}`, remedy: 'use strace' }
  }
  try {
    await selfTest()
    return { works: true, detail: 'its self-test passed' }
  } catch (error) {
    const { message, dueTo } = CannotRun.from(error)
    if (dueTo === 'machine') return { works: false, why: message, remedy: 'then try again' }
    if (loadsKoffi()) return { works: false, why: `its self-test failed (${message})`, remedy: PTRACE_FORBIDDEN_REMEDY }
    return {
      works: false,
      why: 'the optional dependency koffi is missing or does not load',
      remedy: 'run: npm install koffi',
    }
  }
}
