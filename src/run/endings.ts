import { inspect, types } from 'node:util'
import { codeOf } from '../fs/errno.ts'
import { userFrames } from '../os/stack-frames.ts'
import { toPlainData } from './plain-data.ts'
import type { Ending, ReportedProgress, RunError, ThrownError } from './run.ts'

function toRunError(thrown: unknown): RunError {
  const { message, errno } = Object(thrown) as { message?: unknown; errno?: unknown }
  const code = codeOf(thrown)
  return {
    ...(code !== undefined && { code }),
    message: typeof message === 'string' ? message : typeof thrown === 'string' ? thrown : inspect(thrown),
    ...(typeof errno === 'number' && { errno }),
  }
}

const MOST_CAUSES = 20

/** Searches every own property, because libraries use names such as `originalError` besides `cause` and `errors`. */
function causesOf(error: object): object[] {
  return Object.entries(Object.getOwnPropertyDescriptors(error)).flatMap(([key, { value }]) =>
    (Array.isArray(value) ? value : [value]).filter(
      (held) => types.isNativeError(held) || (key === 'cause' && typeof held === 'object' && held !== null),
    ),
  )
}

export function withCauses(thrown: unknown): ThrownError[] {
  const errors = new Set<object>([Object(thrown)])
  for (const error of errors) for (const cause of causesOf(error)) if (errors.size < MOST_CAUSES) errors.add(cause)
  return [...errors].map((error) => {
    const { name, stack } = error as { name?: unknown; stack?: unknown }
    return { ...toRunError(error), name: String(name), stack: typeof stack === 'string' ? userFrames(stack) : [] }
  })
}

function progressIn(value: unknown): { progress?: ReportedProgress } {
  const { files, bytes, failures } = Object(value) as Record<string, unknown>
  if (typeof files !== 'number' || typeof bytes !== 'number') return {}
  return { progress: { files, bytes, failures: Array.isArray(failures) ? failures.length : 0 } }
}

export function threw(thrown: unknown): Ending {
  return { outcome: 'error', error: toRunError(thrown), thrown: withCauses(thrown) }
}

/** A failed `NonatomicResult` counts as an error. Any other value counts as success. */
export function returned(value: unknown): Ending {
  const result = Object(value) as { ok?: unknown; error?: unknown; partial?: unknown; value?: unknown }
  if (result.ok === false && 'error' in result) return { ...threw(result.error), ...progressIn(result.partial) }
  return { outcome: 'success', result: toPlainData(value), ...(result.ok === true && progressIn(result.value)) }
}

export type CrashCause = 'uncaught exception' | 'unhandled rejection' | 'the copy threw'

export function crashed(how: CrashCause, thrown: unknown): Ending {
  const error = toRunError(thrown)
  return {
    outcome: 'crash',
    error: { ...error, message: `${how}: ${error.message}` },
    thrown: withCauses(thrown),
    isRejection: how === 'unhandled rejection',
  }
}

export const describeTimeout = (ms: number): string => `the timeout of ${ms % 1000 === 0 ? `${ms / 1000}s` : `${ms}ms`}`

export function timedOut(timeoutMs: number): Ending {
  return { outcome: 'hang', error: { message: `it was still running when ${describeTimeout(timeoutMs)} passed` } }
}

export function neverSettled(): Ending {
  return { outcome: 'hang', error: { message: 'the event loop became empty, but the function never settled' } }
}

/** Builds the ending of a process of which only the exit status or the signal is known. */
export function exited(exitCode: number | undefined, signal?: string): Ending {
  if (exitCode === undefined) return { outcome: 'crash', signal, error: { message: `it was killed by ${signal}` } }
  return exitCode === 0
    ? { outcome: 'success', exitCode }
    : { outcome: 'error', exitCode, error: { message: `exit status ${exitCode}` } }
}
