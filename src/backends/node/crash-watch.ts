import { AsyncLocalStorage } from 'node:async_hooks'
import type { CrashCause } from '../../run/endings.ts'
import { errorOwners } from './interposer/dispatch.ts'
import type { InterposedRun } from './interposer/interposed-run.ts'
import { Patches } from './interposer/patches.ts'

type Listener = (error: unknown, ...rest: unknown[]) => void
type CrashHandler = (how: CrashCause, error: unknown) => void

/** The run whose function started the code that is running. */
export const currentRun = new AsyncLocalStorage<InterposedRun>()

const handlers = new Map<InterposedRun, CrashHandler>()
const patches = new Patches()
const emitter: NodeJS.EventEmitter = process

/** Takes the event's listeners off until the patches are undone, and gives them. */
function hideListeners(event: string): Listener[] {
  const theirs = emitter.rawListeners(event) as Listener[]
  emitter.removeAllListeners(event)
  patches.onUndo(() => {
    for (const listener of theirs.toReversed()) emitter.prependListener(event, listener)
  })
  return theirs
}

/** Steps in front of the event's listeners, a test runner's among them, and passes on what is not a workload's. */
function intercept(event: string, how: CrashCause): void {
  const theirs = hideListeners(event)
  const ours: Listener = (error, ...rest) => {
    const run = errorOwners.get(Object(error)) ?? currentRun.getStore()
    const handler = run && handlers.get(run)
    // A listener that was added since is the workload's own, and has dealt with it.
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

/** Makes what would crash this process end only that run, until the returned function is called. */
export function watchCrashes(run: InterposedRun, handler: CrashHandler): () => void {
  if (handlers.size === 0) {
    intercept('uncaughtException', 'uncaught exception')
    intercept('unhandledRejection', 'unhandled rejection')
    // An event loop that runs empty ends the run as a hang, and then goes on. Its other listeners must not take it for
    // the end of the process: node:test would cancel every test that is left.
    hideListeners('beforeExit')
  }
  handlers.set(run, handler)
  return () => {
    if (!handlers.delete(run) || handlers.size > 0) return
    patches.undo()
    currentRun.disable()
  }
}
