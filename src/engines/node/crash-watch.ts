import { AsyncLocalStorage } from 'node:async_hooks'
import { errorOwners } from '../../interposer/dispatch.ts'
import type { Session } from '../../interposer/session.ts'

type Listener = (error: unknown, ...rest: unknown[]) => void
type CrashHandler = (how: string, error: unknown) => void

const EVENTS = { uncaughtException: 'uncaught exception', unhandledRejection: 'unhandled rejection' }

/** The session whose function started the code that is running. */
export const currentSession = new AsyncLocalStorage<Session>()

const handlers = new Map<Session, CrashHandler>()
let restore: (() => void) | undefined

/** Steps in front of the event's listeners, a test runner's among them, and passes on what is not a workload's. */
function intercept(event: string, how: string): () => void {
  const emitter: NodeJS.EventEmitter = process
  const theirs = emitter.rawListeners(event) as Listener[]
  const ours: Listener = (error, ...rest) => {
    const session = errorOwners.get(Object(error)) ?? currentSession.getStore()
    const handler = session && handlers.get(session)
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
  emitter.removeAllListeners(event).on(event, ours)
  return () => {
    emitter.off(event, ours)
    for (const listener of theirs.toReversed()) emitter.prependListener(event, listener)
  }
}

/** Makes what would crash this process end only the session's run, until the returned function is called. */
export function watchCrashes(session: Session, handler: CrashHandler): () => void {
  if (handlers.size === 0) {
    const restorers = Object.entries(EVENTS).map(([event, how]) => intercept(event, how))
    restore = () => restorers.map((undo) => undo())
  }
  handlers.set(session, handler)
  return () => {
    if (!handlers.delete(session) || handlers.size > 0) return
    restore?.()
    currentSession.disable()
  }
}
