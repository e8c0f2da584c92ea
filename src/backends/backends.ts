import type { Availability, Backend, BackendDefinition, BackendRequest, Capabilities } from '../run/backend.ts'
import { CannotRun } from '../run/cannot-run.ts'
import type { Engine } from '../run/engine.ts'
import { type RunConfig, serverOf, type Workload } from '../run/workload.ts'
import { createScratch } from '../sandbox/scratch.ts'
import { memfs, real } from './node/backend.ts'
import { ptrace } from './ptrace/backend.ts'
import { strace } from './strace/backend.ts'

/** The backends are listed in order of preference. */
const DEFINITIONS: Readonly<Record<Backend, BackendDefinition>> = { memfs, real, ptrace, strace }

export const capabilitiesOf = (backend: Backend): Capabilities => DEFINITIONS[backend].can

const probes: Partial<Record<Backend, Promise<Availability>>> = {}

/** A backend is probed once, since that may start a process. */
export function availabilityOf(backend: Backend): Promise<Availability> {
  probes[backend] ??= DEFINITIONS[backend].availability()
  return probes[backend]
}

/** Returns the backends that have all of these capabilities, in order of preference. */
export function backendsWith(...needs: (keyof Capabilities)[]): Backend[] {
  return (Object.keys(DEFINITIONS) as Backend[]).filter((each) => needs.every((need) => capabilitiesOf(each)[need]))
}

/** Returns the first backend that has these capabilities and works on this machine. */
export async function workingBackendWith(...needs: (keyof Capabilities)[]): Promise<Backend | undefined> {
  for (const backend of backendsWith(...needs)) if ((await availabilityOf(backend)).works) return backend
  return undefined
}

/** Falls back to the least preferred backend if none works, so that its error says what to install. */
export async function defaultBackend(type: Workload['type']): Promise<Backend> {
  return (await workingBackendWith(type)) ?? (backendsWith(type).at(-1) as Backend)
}

/** Throws if the backend does not support this configuration or request. It does not run anything. */
export function checkBackend(
  backend: Backend,
  { workload, mounts, protection }: RunConfig,
  request?: BackendRequest,
): void {
  const { can, checkFaults } = DEFINITIONS[backend]
  const { type } = workload
  if (mounts?.length && !can.mounts)
    throw new CannotRun('backend', `${backend} does not support sandbox.mounts`, {
      otherBackends: backendsWith('mounts'),
    })
  if (!can[type]) {
    const message = `${backend} cannot run a ${type}${type === 'function' ? ', only a module' : ''}`
    throw new CannotRun('backend', message, { otherBackends: backendsWith(type) })
  }
  if (serverOf(workload) && !can.server)
    throw new CannotRun('backend', `${backend} cannot run a server`, { otherBackends: backendsWith(type, 'server') })
  if (protection?.copy && !can.refusesWrites) {
    const message = `${backend} does not support sandbox.outside: copy, because it sees a call only after it is made`
    throw new CannotRun('backend', message, { otherBackends: backendsWith(type, 'refusesWrites') })
  }
  if (request) checkFaults?.(request)
}

export async function createEngine(backend: Backend, config: RunConfig): Promise<Engine> {
  checkBackend(backend, config)
  const availability = await availabilityOf(backend)
  if (availability.works) return DEFINITIONS[backend].createEngine(config)
  // This throws if the real cause is an unusable temporary folder, which every other backend needs too.
  createScratch().remove()
  const otherBackends = backendsWith(config.workload.type).filter((other) => other !== backend)
  const { why, remedy } = availability
  throw new CannotRun('backend', `${backend} does not work here: ${why}; ${remedy}`, { otherBackends })
}
