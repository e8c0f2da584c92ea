import { type Availability, type Backend, isTracer } from '../run/backend.ts'
import { CannotRun } from '../run/cannot-run.ts'
import type { Engine } from '../run/engine.ts'
import type { Program, RunConfig, Workload } from '../run/workload.ts'
import { createScratch } from '../sandbox/scratch.ts'

// Each engine is loaded only when it is used, since together they would take longer to load than a run takes.

export async function availabilityOf(backend: Backend): Promise<Availability> {
  if (backend === 'strace') return (await import('./strace/strace-availability.ts')).straceAvailability()
  if (backend === 'ptrace') return (await import('./ptrace/ptrace-availability.ts')).ptraceAvailability()
  return { backend, works: true }
}

export async function defaultBackend({ type }: Workload): Promise<Backend> {
  if (type !== 'command') return 'memfs'
  return (await availabilityOf('ptrace')).works ? 'ptrace' : 'strace'
}

export function checkBackendSuits(backend: Backend, { workload: { type }, mounts }: RunConfig): void {
  if (mounts?.length && isTracer(backend))
    throw new CannotRun('backend', `${backend} cannot do sandbox.mounts`, { otherBackends: 'memfs or real' })
  if (type === 'command' && !isTracer(backend))
    throw new CannotRun('backend', `${backend} cannot run a command`, { otherBackends: 'ptrace or strace' })
  if (type === 'function' && isTracer(backend)) {
    throw new CannotRun('backend', `${backend} cannot run a function, only a module`, {
      otherBackends: 'memfs or real',
    })
  }
}

export async function createEngine(backend: Backend, config: RunConfig): Promise<Engine> {
  const { workload } = config
  checkBackendSuits(backend, config)
  const availability = await availabilityOf(backend)
  if (!availability.works) {
    // No other backend would fare better without a folder to work in.
    createScratch().remove()
    const otherBackends = workload.type !== 'command' ? 'memfs or real' : backend === 'strace' ? 'ptrace' : 'strace'
    throw new CannotRun('backend', `${backend} does not work here: ${availability.why}; ${availability.remedy}`, {
      otherBackends,
    })
  }
  if (backend === 'strace')
    return (await import('./strace/strace-engine.ts')).createStraceEngine(config as RunConfig<Program>)
  if (backend === 'ptrace')
    return (await import('./ptrace/ptrace-engine.ts')).createPtraceEngine(config as RunConfig<Program>)
  if (workload.type === 'copy')
    return (await import('./node/copy-engine.ts')).createCopyEngine({ ...config, workload }, backend)
  if (workload.type === 'module')
    return (await import('./node/module-engine.ts')).createModuleEngine({ ...config, workload }, backend)
  const inProcess = config as RunConfig<Extract<Workload, { type: 'function' }>>
  return (await import('./node/function-engine.ts')).createFunctionEngine(inProcess, backend)
}
