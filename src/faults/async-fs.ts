import type { AsyncFileSystem } from '../fs/file-system.ts'
import { forEachOp, invoke } from '../fs/for-each-op.ts'
import { realTimers } from '../os/real-timers.ts'
import type { FaultLayer } from './fault-layer.ts'

/** Calls `complete` on a later turn of the event loop, at least `delayMs` from now. */
export type Scheduler = (complete: () => void, delayMs: number) => void

export const realScheduler: Scheduler = (complete, delayMs) => {
  // Node's timers count whole milliseconds, and can fire up to one early.
  if (delayMs > 0) realTimers.setTimeout(complete, delayMs + 1)
  else realTimers.setImmediate(complete)
}

/** Each call takes effect at once, in the order made, and its promise settles when the scheduler says. */
export function toAsyncFs(layer: FaultLayer, schedule: Scheduler): AsyncFileSystem {
  return forEachOp<AsyncFileSystem>(
    (op) =>
      (...args) =>
        new Promise((resolve, reject) => {
          try {
            const value = invoke(layer.fs, op, args)
            schedule(() => resolve(value), layer.takeDelay())
          } catch (error) {
            schedule(() => reject(error), layer.takeDelay())
          }
        }),
  )
}
