import type { Stack } from '../../../os/stack-frames.ts'
import { continued, currentCaller } from './call-site.ts'
import type { Untyped } from './node-internals.ts'
import type { Patches } from './patches.ts'

/** What is known of the code that is running, beyond its stack. */
export interface Calling {
  earlierStack: Stack | undefined
  isOpeningStream: boolean
}

/**
 * Gives a file stream's calls the location of the code that made the stream. It opens its file on a later tick, when
 * the stack no longer shows who that was. Its constructor asks for this method.
 */
export function locateStreams(patches: Patches, { prototype }: Untyped, calling: Calling): void {
  const construct = prototype._construct
  const stacks = new WeakMap<object, Stack>()
  function constructAtLocation(this: object, callback: unknown): void {
    calling.earlierStack = stacks.get(this)
    calling.isOpeningStream = true
    try {
      construct.call(this, callback)
    } finally {
      calling.isOpeningStream = false
    }
  }
  patches.define(prototype, '_construct', {
    get(this: object) {
      if (!stacks.has(this)) stacks.set(this, continued(currentCaller().stack, calling.earlierStack))
      return constructAtLocation
    },
    set(this: object, value: unknown) {
      Object.defineProperty(this, '_construct', { value, writable: true, configurable: true, enumerable: true })
    },
  })
}
