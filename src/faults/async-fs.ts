import type { AsyncFileSystem } from '../fs/file-system.ts'
import { forEachOp, invoke } from '../fs/for-each-op.ts'
import { realTimers } from '../os/real-timers.ts'
import type { FaultLayer } from './fault-layer.ts'
import { inPollPhase } from './poll-phase.ts'
import { Postponed } from './postponed.ts'

/** Calls `complete` on a later turn of the event loop, at least `delayMs` from now. */
export type Scheduler = (complete: () => void, delayMs: number) => void

export const realScheduler: Scheduler = (complete, delayMs) => {
  // Node's timers count whole milliseconds, and can fire up to one early.
  if (delayMs > 0) realTimers.setTimeout(complete, delayMs + 1)
  else inPollPhase(complete)
}

/** Each call takes effect at once, or after its delay if it has one. `schedule` decides when its promise settles. */
export function toAsyncFs(layer: FaultLayer, schedule: Scheduler): AsyncFileSystem {
  return forEachOp<AsyncFileSystem>(
    (op) =>
      (...args) =>
        new Promise((resolve, reject) => {
          function attempt(call: () => unknown): void {
            try {
              const value = layer.postponing(call)
              schedule(() => resolve(value), 0)
            } catch (thrown) {
              if (thrown instanceof Postponed) schedule(() => attempt(thrown.resume), thrown.delayMs)
              else schedule(() => reject(thrown), 0)
            }
          }
          attempt(() => invoke(layer.fs, op, args))
        }),
  )
}
