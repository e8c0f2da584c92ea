import { AsyncLocalStorage } from 'node:async_hooks'
import type { CrashCause } from '../../run/endings.ts'
import { errorOwners } from './interposer/dispatch.ts'
import type { InterposedRun } from './interposer/interposed-run.ts'
import { Patches } from './interposer/patches.ts'

type Listener = (error: unknown, ...rest: unknown[]) => void
type CrashHandler = (how: CrashCause, error: unknown) => void

/** Holds the run whose function started the code that is now running. */
export const currentRun = new AsyncLocalStorage<InterposedRun>()

const handlers = new Map<InterposedRun, CrashHandler>()
const patches = new Patches()
const emitter: NodeJS.EventEmitter = process

/** Removes the event's listeners until the patches are undone, and returns them. */
function hideListeners(event: string): Listener[] {
  const theirs = emitter.rawListeners(event) as Listener[]
  emitter.removeAllListeners(event)
  patches.onUndo(() => {
    for (const listener of theirs.toReversed()) emitter.prependListener(event, listener)
  })
  return theirs
}

/** Handles the event before its listeners, such as a test runner's, and passes on errors that are not a workload's. */
function intercept(event: string, how: CrashCause): void {
  const theirs = hideListeners(event)
  const ours: Listener = (error, ...rest) => {
    const run = errorOwners.get(Object(error)) ?? currentRun.getStore()
    const handler = run && handlers.get(run)
    // Any listener that was added after ours belongs to the workload, and has handled the error.
    const isHandled = emitter.listenerCount(event) > 1
    if (handler && !isHandled) handler(how, error)
    if (handler) return
    for (const listener of theirs) listener.call(process, error, ...rest)
    if (theirs.length > 0 || isHandled) return
    emitter.off(event, ours)
    process.nextTick(() => {
      throw error
    })
  }
  emitter.on(event, ours)
  patches.onUndo(() => emitter.off(event, ours))
}

/** Makes an error that would crash this process end only the run, until the returned function is called. */
export function watchCrashes(run: InterposedRun, handler: CrashHandler): () => void {
  if (handlers.size === 0) {
    intercept('uncaughtException', 'uncaught exception')
    intercept('unhandledRejection', 'unhandled rejection')
    // An empty event loop ends the run as a hang, but the process continues. Other listeners must not treat that as the
    // end of the process: node:test would cancel every remaining test.
    hideListeners('beforeExit')
  }
  handlers.set(run, handler)
  return () => {
    if (!handlers.delete(run) || handlers.size > 0) return
    patches.undo()
    currentRun.disable()
  }
}
