import fs from 'node:fs'
import { invoke } from '../../../fs/for-each-op.ts'
import { LIBC_HOOK, type LibcHook } from '../../../fs/libc-calls.ts'
import { ownerOf, performAsPromise } from './dispatch.ts'
import { errnoOf, FinalError } from './libuv/uv-error.ts'
import type { Patches } from './patches.ts'

const hook: LibcHook = (op, args) => {
  const run = ownerOf(args[0])
  if (!run) return undefined
  const work = (): unknown => {
    try {
      return invoke(run.kernel, op, args)
    } catch (thrown) {
      // These calls bypass libuv, so their errors must not be converted to libuv's form.
      throw errnoOf(thrown) ? new FinalError(thrown as Error) : thrown
    }
  }
  return performAsPromise(run, { syscall: op, work, descriptor: run.layer.descriptors.get(args[0] as number) })
}

/** Sends a `File`'s locks to the run that its descriptor belongs to. */
export function hookLibcCalls(patches: Patches): void {
  patches.define(fs, LIBC_HOOK, { value: hook, enumerable: false })
}
