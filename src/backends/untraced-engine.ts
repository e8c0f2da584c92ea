import fs from 'node:fs'
import { killNow, sendSignal } from '../os/kill.ts'
import { startSubprocess } from '../os/subprocess.ts'
import type { Backend } from '../run/backend.ts'
import { CannotRun } from '../run/cannot-run.ts'
import type { Engine } from '../run/engine.ts'
import type { Program, RunConfig } from '../run/workload.ts'
import { checkpointFileOf } from '../sandbox/scratch.ts'
import { workingBackendWith } from './backends.ts'
import { createTracedEngine } from './linux/traced-engine.ts'

export const NO_CALLS = { trace: [], faultedCalls: [] }

/** Returns a tracer that can stop a program from changing the fixtures and the home folder, if one works here. */
export const guardingBackend = (): Promise<Backend | undefined> => workingBackendWith('seesAllIo', 'refusesWrites')

const needsPtrace = (what: string): CannotRun =>
  new CannotRun('workload', `${what} needs ptrace, which does not work here`)

/** Runs a program without faults on a machine where no tracer can guard it. */
export function createUntracedEngine(config: RunConfig<Program>): Engine {
  if (config.protection?.copy) throw needsPtrace('running a command with sandbox.outside: copy')
  return createTracedEngine(config, {}, async ({ program, sandbox, request, signal, onStart, onOutput }) => {
    if (request.recordsTo) throw needsPtrace('interrupting the recovery of an inspect command')
    const { pid, finished } = await startSubprocess(program.launch, onOutput)
    onStart((name) => sendSignal(-pid, name))
    const exit = await program.waitFor(finished, () => killNow(-pid), signal)
    if (request.checkpointRelay?.role === 'client' && fs.existsSync(checkpointFileOf(sandbox.scratch.sandbox)))
      throw needsPtrace('marking checkpoints in a client command')
    return { ...exit, ...NO_CALLS, lost: new Map() }
  })
}
