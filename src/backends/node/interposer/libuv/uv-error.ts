import { getSystemErrorMap } from 'node:util'
import { type ErrnoError, errnoError, errnoOf } from '../../../../fs/errno.ts'

const KNOWN_TO_LIBUV = new Map([...getSystemErrorMap()].map(([errno, [code]]) => [errno, code]))

export { errnoOf }

/** The error that Node's binding throws. libuv has no name for some errnos, EDQUOT among them. */
export function uvError(code: string, syscall: string, path?: string, dest?: string): ErrnoError {
  const errno = errnoError(code, syscall).errno as number
  const error = errnoError(KNOWN_TO_LIBUV.get(errno) ?? code, syscall, path, dest)
  if (KNOWN_TO_LIBUV.has(errno)) return error
  error.code = `Unknown system error ${errno}`
  error.message = error.message.replace(/^[^,]*/, `${error.code}: ${error.code}`)
  return error
}

/** An error that already has its final shape, and that the binding's edge must leave alone. */
export class FinalError {
  readonly error: Error

  constructor(error: Error) {
    this.error = error
  }
}

/** Runs one step of a compound call, and gives its failure that step's name. */
export function asStep<Value>(syscall: string, path: string | undefined, step: () => Value): Value {
  try {
    return step()
  } catch (thrown) {
    const code = errnoOf(thrown)
    throw code ? new FinalError(uvError(code, syscall, path)) : thrown
  }
}

/** Gives the errno instead of throwing it. */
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

/** Gives nothing where a step fails with one of these errnos. Default: with any. */
export function unlessErrno<Value>(step: () => Value, codes?: readonly string[]): Value | undefined {
  try {
    return step()
  } catch (thrown) {
    const code = errnoOf(thrown)
    if (code === undefined || (codes && !codes.includes(code))) throw thrown
    return undefined
  }
}
