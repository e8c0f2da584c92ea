import fs from 'node:fs'
import { ownerOf } from './dispatch.ts'
import type { Untyped } from './node-internals.ts'
import type { Patches } from './patches.ts'
import { readOnCallersDescriptor } from './runtime-bugs.ts'

const { read, close } = fs
const KNOWN_SIZE_CHUNK = 512 * 1024
const UNKNOWN_SIZE_CHUNK = 64 * 1024

function readNext(context: Untyped): void {
  const gathers = context.size === 0 && !context.userBuffer
  const buffer: Buffer = gathers ? Buffer.allocUnsafeSlow(UNKNOWN_SIZE_CHUNK) : context.buffer
  const offset = gathers ? 0 : context.pos
  const length = Math.min(KNOWN_SIZE_CHUNK, (context.size || buffer.length) - offset)
  readOnCallersDescriptor.active = context.isUserFd
  try {
    read(context.fd, buffer, offset, length, null, (error, count) => {
      if (error) return context.close(error)
      context.pos += count
      if (gathers) context.buffers.push(buffer.subarray(0, count))
      return count === 0 || context.pos === context.size ? context.close() : context.read()
    })
  } finally {
    readOnCallersDescriptor.active = false
  }
}

function combineErrors(first: NodeJS.ErrnoException | undefined, second: Error | null): Error | null {
  if (!first || !second) return first ?? second
  return Object.assign(new AggregateError([first, second], first.message), { code: first.code })
}

/**
 * The callback form of `readFile` keeps its own references to the binding's `read` and `close`, taken at its first use.
 * So its context object is patched instead. `fstat`, which always comes first, receives that object.
 */
export function patchReadFileContext(patches: Patches, prototype: object): void {
  patches.wrap(
    prototype,
    'read',
    (native) =>
      function (this: Untyped) {
        return ownerOf(this.fd) && !this.signal?.aborted ? readNext(this) : native.call(this)
      },
  )
  patches.wrap(
    prototype,
    'close',
    (native) =>
      function (this: Untyped, error?: Error) {
        if (this.isUserFd || !ownerOf(this.fd)) return native.call(this, error)
        // Once the descriptor counts as the caller's, Node's own close only finishes the call.
        return close(this.fd, (closeError) =>
          native.call(Object.assign(this, { isUserFd: true, err: combineErrors(error, closeError) })),
        )
      },
  )
}
