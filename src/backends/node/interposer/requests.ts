import { nodeInternals, type Untyped } from './node-internals.ts'

/** Returns the argument by which a call asks for a promise or a callback, or undefined for a synchronous call. */
export function requestAmong(args: readonly Untyped[]): Untyped {
  const { kUsePromises, FSReqCallback } = nodeInternals()
  for (const arg of args) if (arg === kUsePromises || arg instanceof FSReqCallback) return arg
  return undefined
}

/**
 * Takes over a callback request that will never reach libuv, and returns its callback.
 *
 * Node lists such a request as active until it is garbage-collected, and `process.getActiveResourcesInfo()` crashes if
 * that happens while it reads the list. libuv refuses a read into no buffers at once, and Node then frees the request.
 */
export function takeOverRequest(request: Untyped): (...args: unknown[]) => void {
  const { oncomplete } = request
  request.oncomplete = undefined
  nodeInternals().readBuffers(0, [], -1, request)
  return oncomplete.bind(request)
}
