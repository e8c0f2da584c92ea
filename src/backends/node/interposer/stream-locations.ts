import type { Stack } from '../../../os/stack-frames.ts'
import { continued, currentCaller } from './call-site.ts'
import { InterposedRun } from './interposed-run.ts'
import type { Untyped } from './node-internals.ts'
import type { Patches } from './patches.ts'

/**
 * Gives a file stream's calls the location of the code that created the stream. A stream opens its file on a later
 * tick, when that code has left the stack. Its constructor reads `_construct`, so a getter captures the stack there.
 */
export function locateStreams(patches: Patches, { prototype }: Untyped): void {
  const construct = prototype._construct
  const stacks = new WeakMap<object, Stack>()
  function constructAtLocation(this: object, callback: unknown): void {
    InterposedRun.earlierStack = stacks.get(this)
    InterposedRun.isOpeningStream = true
    try {
      construct.call(this, callback)
    } finally {
      InterposedRun.isOpeningStream = false
    }
  }
  patches.define(prototype, '_construct', {
    get(this: object) {
      if (!stacks.has(this)) stacks.set(this, continued(currentCaller().stack, InterposedRun.earlierStack))
      return constructAtLocation
    },
    set(this: object, value: unknown) {
      Object.defineProperty(this, '_construct', { value, writable: true, configurable: true, enumerable: true })
    },
  })
}
