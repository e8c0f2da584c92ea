import { getSystemErrorMap } from 'node:util'
import { type ErrnoError, errnoError, errnoOf } from '../../../../fs/errno.ts'

const KNOWN_TO_LIBUV = new Map([...getSystemErrorMap()].map(([errno, [code]]) => [errno, code]))

export { errnoOf }

/** Builds the error that Node's binding throws. libuv has no name for some errnos, such as EDQUOT. */
export function uvError(code: string, syscall: string, path?: string, dest?: string): ErrnoError {
  const errno = errnoError(code, syscall).errno as number
  const error = errnoError(KNOWN_TO_LIBUV.get(errno) ?? code, syscall, path, dest)
  if (KNOWN_TO_LIBUV.has(errno)) return error
  error.code = `Unknown system error ${errno}`
  error.message = error.message.replace(/^[^,]*/, `${error.code}: ${error.code}`)
  return error
}

/** Wraps an error that already has its final form, so that it reaches the workload without conversion. */
export class FinalError {
  readonly error: Error

  constructor(error: Error) {
    this.error = error
  }
}

/** Runs one step of a compound call, and reports a failure under that step's `syscall` and `path`. */
export function asStep<Value>(syscall: string, path: string | undefined, step: () => Value): Value {
  try {
    return step()
  } catch (thrown) {
    const code = errnoOf(thrown)
    throw code ? new FinalError(uvError(code, syscall, path)) : thrown
  }
}

/** Returns the errno instead of throwing it. */
export function catchErrno(step: () => unknown): string | undefined {
  try {
    step()
    return undefined
  } catch (thrown) {
    const code = errnoOf(thrown)
    if (code === undefined) throw thrown
    return code
  }
}

/** Returns undefined if the step fails with one of these errnos, or with any errno if `codes` is omitted. */
export function unlessErrno<Value>(step: () => Value, codes?: readonly string[]): Value | undefined {
  try {
    return step()
  } catch (thrown) {
    const code = errnoOf(thrown)
    if (code === undefined || (codes && !codes.includes(code))) throw thrown
    return undefined
  }
}
