import { getSystemErrorMap } from 'node:util'
import { errnoNumber } from '../../../../fs/errno.ts'
import { shownPath } from '../binding-values.ts'
import type { InterposedRun } from '../interposed-run.ts'
import { errnoOf, FinalError } from '../libuv/uv-error.ts'

/** For these errnos, the C library's message is not just libuv's message with a capital letter. */
const C_TEXTS: Readonly<Record<string, string>> = {
  EEXIST: 'File exists',
  EIO: 'Input/output error',
  EISDIR: 'Is a directory',
}

/** Builds the error of a native helper that uses C++'s file system library. Its errno is positive. */
export function stdError(code: string, syscall: string, path: string, text?: string): FinalError {
  const errno = errnoNumber(code) ?? 0
  const words = getSystemErrorMap().get(-errno)?.[1] ?? 'unknown error'
  const cause = text ?? C_TEXTS[code] ?? words.charAt(0).toUpperCase() + words.slice(1)
  const error = new Error(`${code}, ${cause} '${shownPath(path)}'`)
  return new FinalError(Object.assign(error, { errno, code, path: shownPath(path), syscall }))
}

export function asStdStep<Value>(syscall: string, path: string, step: () => Value): Value {
  try {
    return step()
  } catch (thrown) {
    const code = errnoOf(thrown)
    throw code ? stdError(code, syscall, path) : thrown
  }
}

export function codedError(code: string, message: string): FinalError {
  return new FinalError(Object.assign(new Error(message), { code }))
}

/** Runs a step whose failure makes Node abort. */
export function orAbort<Value>({ endNow }: InterposedRun, runtimeBug: string, step: () => Value): Value {
  try {
    return step()
  } catch (thrown) {
    if (!errnoOf(thrown)) throw thrown
    return endNow({ outcome: 'crash', error: { message: 'Node aborted' }, runtimeBug })
  }
}
