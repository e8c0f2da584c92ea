// A function may report a failure in its return value, without throwing.
import { namesError } from '../fs/errno.ts'
import { resultText } from '../noise/comparable.ts'
import type { Run } from '../run/run.ts'

/** Only these keys report success or failure. Any other key may be data, such as a setting that was read wrongly. */
const STATUS_KEYS = ['ok', 'success']

function turnedFalse(value: unknown, usual: unknown): boolean {
  if (typeof value !== 'object' || !value) return value === false && usual === true
  const keys = Array.isArray(value) ? Object.keys(value) : STATUS_KEYS
  return keys.some((key) => turnedFalse(Object(value)[key], Object(usual)[key]))
}

/** Changes the run's outcome to `error` if its result reports a failure that the fault-free run's result does not. */
export function withReturnedFailure(run: Run, faultFree: Run | undefined): Run {
  if (run.outcome !== 'success' || run.result === undefined || !faultFree) return run
  const errors = [...new Set(run.faultedCalls.flatMap(({ error }) => error ?? []))]
  const isNamed = (error: string): boolean =>
    namesError(resultText(run), error) && !namesError(resultText(faultFree), error)
  if (!turnedFalse(run.result, faultFree.result) && !errors.some(isNamed)) return run
  return { ...run, outcome: 'error', error: { message: `it returned ${resultText(run)}` } }
}
