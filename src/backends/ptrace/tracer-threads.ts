// All engines share the tracer threads, since starting a thread costs more than a short run. An idle thread does not
// keep the process alive.
import { once } from 'node:events'
import { Worker } from 'node:worker_threads'
import { bundledEntry } from '../../os/bundled-entry.ts'

export interface TracerThread {
  worker: Worker
  tid: number
}

const idle: { worker: Worker; ready: Promise<TracerThread> }[] = []

/** Starts a thread before it is needed. If it fails to start, the caller that takes it gets the error. */
export function startTracerThread(): void {
  // If Node tracked descriptors, it would close at the thread's end some that libdw has already closed.
  const worker = new Worker(bundledEntry('tracer-thread'), { execArgv: [], trackUnmanagedFds: false })
  const ready = once(worker, 'message').then(([{ tid }]) => ({ worker, tid }))
  // Node aborts if the process exits while the thread is loading koffi, so the thread keeps it alive until then.
  ready.then(
    () => idle.some((each) => each.worker === worker) && worker.unref(),
    () => undefined,
  )
  idle.push({ worker, ready })
}

export function takeTracerThread(): Promise<TracerThread> {
  if (idle.length === 0) startTracerThread()
  const { worker, ready } = idle.pop() as (typeof idle)[number]
  worker.ref()
  return ready
}

export function giveBack(thread: TracerThread): void {
  const { worker } = thread
  worker.removeAllListeners('message').removeAllListeners('error').unref()
  if (worker.threadId >= 0) idle.push({ worker, ready: Promise.resolve(thread) })
}
